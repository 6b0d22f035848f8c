// The benchmark's processes and files. A failure throws, since nothing can be measured after one.
#pragma once

#include "board.hpp"

namespace carhost::bench {

[[noreturn]] void give_up(const std::string& why);
void pause_for(Duration time);
/// Polls. Gives up, naming `what`, after ten seconds.
void await(std::string_view what, const Callback<bool()>& condition, Duration interval = 200us);

/// A child process, which ends with this object or with the benchmark.
class Process : Pinned {
 public:
  /// Runs `body` in a copy of this process, which has closed all descriptors but the standard ones and
  /// `kept`.
  explicit Process(const Callback<void()>& body, int kept = -1);
  /// Runs a program with its output in `log`, and `environment` (NAME=VALUE) added to ours.
  Process(const std::vector<std::string>& arguments, const std::string& log,
          const std::vector<std::string>& environment = {});
  ~Process();

  int pid() const { return pid_; }
  void signal(int number) const;
  bool has_ended();
  /// Lets it clean up.
  void terminate();

 private:
  int pid_ = 0;
};

/// A temporary folder.
class Scratch : Pinned {
 public:
  Scratch();
  ~Scratch();
  std::string operator/(std::string_view name) const { return cat(path_, '/', name); }

 private:
  std::string path_;
};

/// The number after `key` in a file such as /proc/PID/status.
double proc_number(const std::string& path, std::string_view key);
double pss_mb(int pid);
Duration cpu_time(int pid);
/// How often the threads of a process have gone to sleep.
double sleeps(int pid);
double open_descriptors(int pid);

}  // namespace carhost::bench
