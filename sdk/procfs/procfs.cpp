#include <carhost/fd.hpp>
#include <carhost/file.hpp>
#include <carhost/procfs.hpp>

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <climits>

namespace carhost::procfs {
namespace {

std::uint64_t leading_number(std::string_view text) {
  std::uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

/// All that is wanted of these files lies in their first page.
std::optional<std::string> read_page(const Fd& folder, const char* name) {
  const Fd file(::openat(folder.get(), name, O_RDONLY | O_CLOEXEC));
  std::array<char, 4096> page;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t size = file ? TEMP_FAILURE_RETRY(::read(file.get(), page.data(), page.size())) : -1;
  if (size <= 0) return std::nullopt;
  return std::string(page.data(), static_cast<std::size_t>(size));
}

std::string program_in(const Fd& folder) {
  constexpr std::string_view kReplaced = " (deleted)";
  std::array<char, PATH_MAX> target;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t size = ::readlinkat(folder.get(), "exe", target.data(), target.size());
  std::string_view path(target.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
  if (path.ends_with(kReplaced)) path.remove_suffix(kReplaced.size());
  return std::string(path);
}

IoCounters parse_io(std::string_view text) {
  const auto counter = [&](std::string_view key) { return leading_number(value_of(text, key)); };
  return {counter("rchar:"), counter("wchar:"), counter("read_bytes:"), counter("write_bytes:"),
          counter("cancelled_write_bytes:")};
}

std::vector<int> numbers_in(const std::string& path) {
  std::vector<int> numbers;
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
  while (const dirent* entry = folder ? ::readdir(folder.get()) : nullptr) {
    if (const auto number = parse_integer(entry->d_name)) numbers.push_back(static_cast<int>(*number));
  }
  std::sort(numbers.begin(), numbers.end());
  return numbers;
}

/// Partitions, loop devices and mapped devices would count the same bytes again.
bool is_physical_disk(std::string_view name) {
  const auto has_form = [&](std::string_view prefix, std::string_view letters) {
    return name.starts_with(prefix) &&
           name.find_first_not_of(letters, prefix.size()) == std::string_view::npos;
  };
  constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";
  return has_form("mmcblk", "0123456789") || has_form("nvme", "0123456789n") || has_form("sd", kLetters) ||
         has_form("vd", kLetters) || has_form("xvd", kLetters);
}

}  // namespace

std::string_view value_of(std::string_view text, std::string_view key) {
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    if (line.starts_with(key)) return trim(line.substr(key.size()));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return {};
}

Result<ProcessInfo> parse_stat(std::string_view text) {
  constexpr std::size_t kThreads = 17;
  constexpr std::size_t kStart = 19;
  // The name may hold spaces, brackets and line ends, so only the last bracket ends it.
  const std::size_t open = text.find('(');
  const std::size_t close = text.rfind(')');
  const bool has_name = close != std::string_view::npos && open < close;
  const std::vector<std::string> fields = split(has_name ? text.substr(close + 1) : "", ' ');
  if (fields.size() <= kStart) return invalid_argument("not the text of a stat file");
  ProcessInfo process;
  process.pid = static_cast<int>(leading_number(text));
  process.parent = static_cast<int>(leading_number(fields[1]));
  process.start_ticks = leading_number(fields[kStart]);
  process.state = fields[0][0];
  process.has_exited =
      (process.state == 'Z' || process.state == 'X') && leading_number(fields[kThreads]) <= 1;
  process.name = text.substr(open + 1, close - open - 1);
  return process;
}

Result<ProcessInfo> read_process(int pid, const std::string& root) {
  // An open folder stays tied to its process.
  const Fd folder(::open(cat(root, '/', pid).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  const std::optional<std::string> io = read_page(folder, "io");
  const std::string cgroups = read_page(folder, "cgroup").value_or("");
  std::string program = program_in(folder);
  const std::string status = read_page(folder, "status").value_or("");
  const std::vector<std::string> uids = split(value_of(status, "Uid:"), '\t');
  // Read last, so that what is missing above was refused, and not lost to an exit.
  Result<ProcessInfo> process = parse_stat(read_page(folder, "stat").value_or(""));
  if (!process || uids.size() < 2) return not_found("there is no process ", pid);
  process->uid = static_cast<std::uint32_t>(leading_number(uids[0]));
  process->effective_uid = static_cast<std::uint32_t>(leading_number(uids[1]));
  process->program = std::move(program);
  process->cgroup = value_of(cgroups, "0::");
  if (io) process->io = parse_io(*io);
  return process;
}

std::vector<ProcessInfo> read_processes(const std::string& root) {
  // A parent is read before its children, or it might reap one in between and show its bytes again. Pids
  // wrap, so they do not give that order.
  std::vector<std::pair<std::uint64_t, int>> by_age;
  for (const int pid : numbers_in(root)) {
    if (const auto process = parse_stat(read_file(cat(root, '/', pid, "/stat")).value_or("")))
      by_age.emplace_back(process->start_ticks, pid);
  }
  std::sort(by_age.begin(), by_age.end());
  std::vector<ProcessInfo> processes;
  for (const auto& entry : by_age) {
    if (auto process = read_process(entry.second, root)) processes.push_back(std::move(*process));
  }
  return processes;
}

std::vector<int> thread_ids(int pid, const std::string& root) {
  return numbers_in(cat(root, '/', pid, "/task"));
}

Result<DiskCounters> read_disks(const std::string& root) {
  constexpr std::size_t kSectorsWritten = 9;
  constexpr std::size_t kFlushes = 18;
  constexpr std::uint64_t kSector = 512;
  const std::string text = CARHOST_TRY(read_file(root + "/diskstats"));
  DiskCounters sum;
  for (const std::string& line : split(text, '\n')) {
    const std::vector<std::string> fields = split(line, ' ');
    if (fields.size() <= kSectorsWritten || !is_physical_disk(fields[2])) continue;
    sum.written_bytes += leading_number(fields[kSectorsWritten]) * kSector;
    if (fields.size() > kFlushes) sum.flushes += leading_number(fields[kFlushes]);
  }
  return sum;
}

}  // namespace carhost::procfs
