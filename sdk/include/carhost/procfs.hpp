// Processes and disks as /proc shows them. Link carhost::procfs. The functions that read may block, so a
// plugin calls them through `Context::offload`. Any thread; all results are plain values. `root` is where
// /proc is.
#pragma once

#include <carhost/result.hpp>

#include <map>

namespace carhost::procfs {

/// Of /proc/PID/io. The kernel adds a child's counters to its parent's when it is reaped.
struct IoCounters {
  std::uint64_t read_chars = 0;  ///< Through any descriptor, sockets included.
  std::uint64_t written_chars = 0;
  std::uint64_t read_bytes = 0;  ///< From storage.
  std::uint64_t written_bytes = 0;
  std::uint64_t cancelled_bytes = 0;  ///< Deleted before they were written back.

  std::uint64_t stored_bytes() const { return written_bytes - std::min(written_bytes, cancelled_bytes); }
  bool operator==(const IoCounters&) const = default;
};

struct ProcessInfo {
  int pid = 0;
  int parent = 0;
  /// Since boot. With the pid it names one process for good.
  std::uint64_t start_ticks = 0;
  char state = '?';
  /// It has ended, and waits to be reaped.
  bool has_exited = false;
  /// What it calls itself, which can be anything.
  std::string name;
  std::uint32_t uid = 0;
  std::uint32_t effective_uid = 0;
  /// The executable's path. Empty for a kernel thread, and if the reader may not trace the process.
  std::string program;
  /// In the cgroup v2 tree.
  std::string cgroup;
  /// Empty if the reader may not trace the process.
  std::optional<IoCounters> io;
};

/// The first six fields from the text of a `stat` file. Fails with INVALID_ARGUMENT.
Result<ProcessInfo> parse_stat(std::string_view text);

/// The trimmed rest of the line that starts with `key`, such as "Uid:"; empty if there is none. It points
/// into `text`.
std::string_view value_of(std::string_view text, std::string_view key);

/// All of it is of one process, even if the pid is reused meanwhile. Fails with NOT_FOUND if it has gone.
Result<ProcessInfo> read_process(int pid, const std::string& root = "/proc");

/// The oldest first. One that goes while it is read is left out.
std::vector<ProcessInfo> read_processes(const std::string& root = "/proc");

/// In order; empty if the process has gone.
std::vector<int> thread_ids(int pid, const std::string& root = "/proc");

/// Since boot, summed over the physical disks.
struct DiskCounters {
  std::uint64_t written_bytes = 0;
  std::uint64_t flushes = 0;  ///< 0 before Linux 5.5.
};

/// Fails, naming the file, if it cannot be read.
Result<DiskCounters> read_disks(const std::string& root = "/proc");

/// Turns successive lists of processes into what each did in between, and counts no byte twice. What a
/// process did between its last reading and its end counts for the process that reaps it. One thread at a
/// time.
class IoMeter {
 public:
  /// An item for each process. One that is new gives all of its counters.
  std::vector<IoCounters> take(const std::vector<ProcessInfo>& processes);

 private:
  struct Known {
    std::uint64_t start_ticks = 0;
    int parent = 0;
    IoCounters counted;
    /// Counted already for children that have gone, in this reading and in the one before.
    IoCounters credit;
    IoCounters earlier_credit;
  };

  std::map<int, Known> known_;
};

}  // namespace carhost::procfs
