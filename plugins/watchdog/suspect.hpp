#pragma once

#include <carhost/fd.hpp>
#include <carhost/procfs.hpp>

namespace carhost::watchdog {

/// A process, held by a pidfd so that no later owner of its pid can be hit. Copies share it. Any thread.
class Suspect {
 public:
  /// Fails if the process has gone, or if its pid is another's by now.
  static Result<Suspect> hold(const procfs::ProcessInfo& process);

  const procfs::ProcessInfo& info() const { return info_; }
  bool has_exited() const;
  /// Refuses pid 1 and the calling process.
  Status kill() const;

  /// With spaces between the arguments. It blocks while the process holds its memory's lock.
  std::string command_line() const;
  /// A few lines for each thread. It may block.
  std::string describe_threads() const;

 private:
  Suspect(procfs::ProcessInfo info, Fd pidfd) : info_(std::move(info)), pidfd_(std::move(pidfd)) {}

  procfs::ProcessInfo info_;
  Fd pidfd_;
};

}  // namespace carhost::watchdog
