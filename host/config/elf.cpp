#include "config/elf.hpp"

#include <link.h>

#include <cstring>

// The linker's name for this program's own ELF header.
extern "C" const ElfW(Ehdr)
    __ehdr_start;  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)

namespace carhost::config {
namespace {

template <class Record>
std::optional<Record> record_at(std::string_view bytes, std::size_t offset, std::size_t index = 0) {
  if (offset > bytes.size() || index >= (bytes.size() - offset) / sizeof(Record)) return std::nullopt;
  Record record{};
  std::memcpy(&record, bytes.data() + offset + index * sizeof record, sizeof record);
  return record;
}

Error cut_short() { return invalid_argument("the shared object is cut short"); }

}  // namespace

Status check_shared_object(std::string_view start, std::size_t file_size) {
  const auto header = record_at<ElfW(Ehdr)>(start, 0);
  if (!header || !start.starts_with(ELFMAG) || header->e_type != ET_DYN)
    return invalid_argument("not a shared object");
  if (header->e_machine != __ehdr_start.e_machine ||
      header->e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS]) {
    return make_error(Code::INCOMPATIBLE, "the shared object was built for another processor");
  }
  for (std::size_t i = 0; i < header->e_phnum; ++i) {
    const auto segment = record_at<ElfW(Phdr)>(start, header->e_phoff, i);
    if (!segment) return start.size() == file_size ? cut_short() : Status();
    if (segment->p_offset > file_size || segment->p_filesz > file_size - segment->p_offset)
      return cut_short();
  }
  return {};
}

Result<std::vector<std::string>> exported_symbols(std::string_view library) {
  CARHOST_TRY(check_shared_object(library, library.size()));
  const auto header = record_at<ElfW(Ehdr)>(library, 0).value();
  std::vector<std::string> names;
  for (std::size_t i = 0; i < header.e_shnum; ++i) {
    const auto section = record_at<ElfW(Shdr)>(library, header.e_shoff, i);
    if (!section) return cut_short();
    if (section->sh_type != SHT_DYNSYM) continue;
    const auto texts = record_at<ElfW(Shdr)>(library, header.e_shoff, section->sh_link);
    for (std::size_t k = 0; k < section->sh_size / sizeof(ElfW(Sym)); ++k) {
      const auto symbol = record_at<ElfW(Sym)>(library, section->sh_offset, k);
      if (!symbol || !texts || texts->sh_offset + symbol->st_name >= library.size()) return cut_short();
      if (symbol->st_shndx == SHN_UNDEF || symbol->st_shndx == SHN_ABS ||
          ELF64_ST_BIND(symbol->st_info) == STB_LOCAL)
        continue;
      const std::string_view name = library.substr(texts->sh_offset + symbol->st_name);
      names.emplace_back(name.substr(0, name.find('\0')));
    }
  }
  return names;
}

}  // namespace carhost::config
