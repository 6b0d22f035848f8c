#pragma once

#include "runtime/loop.hpp"

#include <carhost/fd.hpp>

#include <set>

namespace carhost::daemon {

/// The host's child processes. Each is reaped, also after its owner has let go of it.
class ChildProcesses : Pinned {
 public:
  struct Child {
    int pid = 0;
    Fd socket;
    /// Dropping it kills the process, and no callback follows.
    Handle life;
  };

  ChildProcesses(runtime::Loop& loop, std::string program) : loop_(loop), program_(std::move(program)) {}

  /// Starts the program in a session of its own. `on_exit` gets text like "was killed by SIGSEGV".
  Result<Child> spawn(const std::string& argument, bool is_sandboxed,
                      Callback<void(const std::string&)> on_exit);
  /// A child's id stays its own until it is reaped, so this never hits another process.
  void kill(int pid) const;
  /// Whether a process may be a sandboxed child or one of its descendants.
  bool is_sandboxed(int pid) const;

 private:
  struct Running {
    Fd pidfd;
    Handle watch;
    Callback<void(const std::string&)> on_exit;
  };

  void reap(int pid);

  runtime::Loop& loop_;
  std::string program_;
  std::map<int, std::shared_ptr<Running>> running_;
  std::set<int> sandbox_sessions_;
};

}  // namespace carhost::daemon
