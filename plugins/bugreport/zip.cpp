// carhost-zip: packs the Archive on standard input, and writes the zip to standard output. It is a program so
// that libzip, with its TLS library, and writes that may hang stay out of the host.
#include <carhost/file.hpp>
#include <carhost/interfaces/archive.hpp>

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zip.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>

namespace carhost::bugreport {
namespace {

constexpr std::size_t kLargestArchive = std::size_t{1} << 30;
constexpr const char* kCannotWrite = "cannot write the report";

Error zip_fault(zip_error_t* error) {
  return make_error(Code::INTERNAL, "cannot pack the report: ", ::zip_error_strerror(error));
}

Status write_out(std::string_view bytes) {
  while (!bytes.empty()) {
    pollfd writable{STDOUT_FILENO, POLLOUT, 0};
    ::poll(&writable, 1, -1);
    const ssize_t count = ::write(STDOUT_FILENO, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR && errno != EAGAIN) return errno_error(kCannotWrite);
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
  return {};
}

Status copy_out(zip_source_t* packed) {
  struct stat info {};
  const bool is_file = ::fstat(STDOUT_FILENO, &info) == 0 && S_ISREG(info.st_mode);
  if (is_file && (::ftruncate(STDOUT_FILENO, 0) != 0 || ::lseek(STDOUT_FILENO, 0, SEEK_SET) != 0))
    return errno_error(kCannotWrite);
  if (::zip_source_open(packed) != 0) return zip_fault(::zip_source_error(packed));
  std::array<char, 65536> buffer{};
  while (const zip_int64_t count = ::zip_source_read(packed, buffer.data(), buffer.size())) {
    if (count < 0) return zip_fault(::zip_source_error(packed));
    CARHOST_TRY(write_out({buffer.data(), static_cast<std::size_t>(count)}));
  }
  return is_file && ::fsync(STDOUT_FILENO) != 0 ? errno_error(kCannotWrite) : Status();
}

Status pack() {
  const Archive archive =
      CARHOST_TRY(from_bytes<Archive>(CARHOST_TRY(read_file("/proc/self/fd/0", kLargestArchive))));
  // libzip must be able to seek, which a pipe cannot, so it packs in memory.
  zip_error_t error;
  ::zip_error_init(&error);
  const std::unique_ptr<zip_source_t, void (*)(zip_source_t*)> packed(
      ::zip_source_buffer_create(nullptr, 0, 0, &error), ::zip_source_free);
  zip_t* zip = packed ? ::zip_open_from_source(packed.get(), ZIP_TRUNCATE, &error) : nullptr;
  if (zip == nullptr) return zip_fault(&error);
  ::zip_source_keep(packed.get());
  for (const Entry& entry : archive.entries) {
    zip_source_t* content = ::zip_source_buffer(zip, entry.content.data(), entry.content.size(), 0);
    if (content == nullptr || ::zip_file_add(zip, entry.name.c_str(), content, ZIP_FL_ENC_GUESS) < 0)
      return zip_fault(::zip_get_error(zip)).within(entry.name);
  }
  if (::zip_close(zip) != 0) return zip_fault(::zip_get_error(zip));
  return copy_out(packed.get());
}

}  // namespace
}  // namespace carhost::bugreport

int main() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  const carhost::Status packed = carhost::bugreport::pack();
  if (!packed) std::fputs(packed.error().message.c_str(), stderr);
  return packed ? 0 : 1;
}
