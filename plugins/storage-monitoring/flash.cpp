#include "flash.hpp"

#include <carhost/file.hpp>

#include <glob.h>

#include <charconv>

namespace carhost::storage_monitoring {
namespace {

std::vector<std::string> paths_like(const std::vector<std::string>& patterns) {
  std::vector<std::string> paths;
  for (const std::string& pattern : patterns) {
    glob_t found{};
    if (::glob(pattern.c_str(), 0, nullptr, &found) == 0)
      paths.insert(paths.end(), found.gl_pathv, found.gl_pathv + found.gl_pathc);
    ::globfree(&found);
  }
  return paths;
}

/// "0x" makes it hexadecimal. In base 10, a leading zero makes it octal.
std::optional<int> parse_code(std::string_view text, int base) {
  if (text.starts_with("0x") || text.starts_with("0X")) {
    text.remove_prefix(2);
    base = 16;
  } else if (base == 10 && text.starts_with('0')) {
    base = 8;
  }
  int code = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), code, base);
  return fault == std::errc() && end == text.data() + text.size() ? std::optional(code) : std::nullopt;
}

Result<std::vector<int>> read_codes(const std::string& path, std::size_t count, int base) {
  const std::string text = CARHOST_TRY(read_text_file(path));
  const std::string line = text.substr(0, text.find('\n'));
  const std::vector<std::string> words = split(line, ' ');
  std::vector<int> codes;
  for (const std::string& word : words) {
    if (const auto code = parse_code(word, base)) codes.push_back(*code);
  }
  if (words.size() == count && codes.size() == count) return codes;
  return invalid_argument(path, ":1: expected ", count == 1 ? "one number" : "two numbers", ", not '", line,
                          "'");
}

Wear wear_from(int lifetime_a, int lifetime_b, int pre_eol, const std::string& source) {
  const auto percent = [](int code) { return code >= 1 && code <= 11 ? 10 * (code - 1) : -1; };
  return {{percent(lifetime_a), percent(lifetime_b)},
          pre_eol >= 1 && pre_eol <= 3 ? static_cast<PreEol>(pre_eol) : PreEol::UNKNOWN,
          source};
}

Result<Wear> read_emmc(const std::string& path, const std::optional<std::string>& eol_path) {
  const std::vector<int> lifetimes = CARHOST_TRY(read_codes(path, 2, 10));
  const std::string beside = path.substr(0, path.rfind('/')) + "/pre_eol_info";
  const std::vector<int> pre_eol = CARHOST_TRY(read_codes(eol_path.value_or(beside), 1, 16));
  return wear_from(lifetimes[0], lifetimes[1], pre_eol[0], path);
}

Result<Wear> read_mainline_ufs(const std::string& folder) {
  std::vector<int> codes;
  for (const char* name : {"life_time_estimation_a", "life_time_estimation_b", "eol_info"})
    codes.push_back(CARHOST_TRY(read_codes(cat(folder, '/', name), 1, 16)).front());
  return wear_from(codes[0], codes[1], codes[2], folder);
}

/// Its lines are like "Health Descriptor[Byte offset 0x2]: bPreEOLInfo = 0x1".
Result<Wear> read_vendor_ufs(const std::string& path) {
  const std::vector<std::string> lines = split(CARHOST_TRY(read_text_file(path)), '\n');
  std::vector<int> codes;
  for (const char* name : {"bDeviceLifeTimeEstA", "bDeviceLifeTimeEstB", "bPreEOLInfo"}) {
    std::optional<int> code;
    for (const std::string& line : lines) {
      const std::vector<std::string> sides = split(line, '=');
      if (sides.size() == 2 && sides[0].ends_with(name)) code = parse_code(sides[1], 16);
    }
    if (!code) return invalid_argument(path, ": no line gives ", name);
    codes.push_back(*code);
  }
  return wear_from(codes[0], codes[1], codes[2], path);
}

}  // namespace

Result<Wear> read_wear(const Settings& settings) {
  const auto given_or = [](const std::optional<std::string>& given,
                           const std::vector<std::string>& patterns) {
    return given ? std::vector{*given} : paths_like(patterns);
  };
  const std::string& sys = settings.sys_root;
  std::vector<Error> faults;
  for (const std::string& path :
       given_or(settings.emmc_lifetime_file, {sys + "/bus/mmc/devices/*/life_time"})) {
    Result<Wear> wear = read_emmc(path, settings.emmc_eol_file);
    if (wear) return wear;
    faults.push_back(wear.error());
  }
  for (const std::string& path :
       given_or(settings.ufs_health,
                {sys + "/bus/platform/devices/*/health_descriptor",
                 sys + "/bus/pci/devices/*/health_descriptor", sys + "/devices/soc/*.ufshc/health"})) {
    Result<Wear> wear =
        paths_like({path + "/eol_info"}).empty() ? read_vendor_ufs(path) : read_mainline_ufs(path);
    if (wear) return wear;
    faults.push_back(wear.error());
  }
  if (faults.empty()) return Wear{};
  return invalid_argument(join(faults, "; "));
}

Partitions read_partitions(const std::string& sys_root) {
  constexpr std::int64_t kMostKib = INT64_MAX >> 20;
  const std::string prefix = sys_root + "/fs/";
  Partitions found;
  for (const std::string& path :
       paths_like({prefix + "ext4/*/lifetime_write_kbytes", prefix + "f2fs/*/lifetime_write_kbytes"})) {
    const auto kib = parse_integer(trim(read_file(path).value_or("")));
    if (kib && *kib >= 0 && *kib <= kMostKib)
      found.partitions.push_back({path.substr(prefix.size(), path.rfind('/') - prefix.size()), *kib * 1024});
  }
  return found;
}

std::int64_t growth_between(const Partitions& before, const Partitions& after) {
  if (before.partitions.empty() || after.partitions.empty()) return -1;
  std::int64_t sum = 0;
  for (const Partition& now : after.partitions) {
    for (const Partition& then : before.partitions) {
      if (now.name != then.name) continue;
      if (now.lifetime_bytes < then.lifetime_bytes) return -1;
      sum += now.lifetime_bytes - then.lifetime_bytes;
    }
  }
  return sum;
}

}  // namespace carhost::storage_monitoring
