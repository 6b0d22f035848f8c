// Child processes, watched through pidfds on a plugin's loop. Link carhost::process. Loop thread only.
#pragma once

#include <carhost/context.hpp>

namespace carhost {

struct ProcessOptions {
  /// The program and its arguments. No shell reads them. A name without a slash is looked for in PATH.
  std::vector<std::string> command;
  /// "NAME=value" entries that override the host's own.
  std::vector<std::string> environment = {};
  std::string folder = {};
  /// A user's name, whose ids and groups the child takes. That needs CAP_SETUID and CAP_SETGID.
  std::string user = {};
  /// Standard input; /dev/null if empty.
  Fd input = {};
  /// Standard output; if empty it is kept, with standard error, in `ProcessExit::output`.
  Fd output = {};
  std::size_t kept_output = 4096;
};

struct ProcessExit {
  int status = 0;      ///< The exit status, if no signal ended it.
  int signal = 0;      ///< The signal that ended it, or 0.
  std::string output;  ///< The last `kept_output` bytes that it printed.

  bool succeeded() const { return status == 0 && signal == 0; }
};

/// "exit status 3" or "killed by SIGTERM".
std::string to_text(const ProcessExit& exit);

/// A child in a process group of its own, which inherits no descriptor, blocked signal or ignored signal. The
/// group is killed when the child exits or this object is dropped, and the child when its parent dies.
class Process : Pinned {
 public:
  /// Fails, naming the program and the cause, if it cannot be run. The context must outlive the result.
  static Result<std::unique_ptr<Process>> start(Context& context, const ProcessOptions& options);
  ~Process();

  int pid() const { return pid_; }
  /// Never fails. It may be called more than once, and dropping its result leaves the child running. What
  /// waits may drop the process.
  Async<ProcessExit> wait();
  /// Sends SIGTERM to the group, and SIGKILL after `grace`. Later calls, and calls after the exit, do
  /// nothing.
  void stop(Duration grace);

 private:
  Process(Context& context, int pid, std::size_t kept_output);
  void read_output();
  void reap();

  Context& context_;
  int pid_;
  std::size_t kept_output_;
  Fd pipe_;
  ProcessExit exit_;
  bool reaped_ = false;
  std::vector<Promise<ProcessExit>> waiting_;
  Handle exit_watch_;
  Handle output_watch_;
  Handle kill_timer_;
};

/// Runs a command to its end. Fails if it cannot be run, and with TIMED_OUT, having killed it, after `limit`.
/// Dropping the result kills it too.
Async<ProcessExit> run_process(Context& context, ProcessOptions options, Duration limit);

}  // namespace carhost
