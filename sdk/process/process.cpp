#include <carhost/process.hpp>

#include "launch.hpp"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <thread>

namespace carhost {

std::string to_text(const ProcessExit& exit) {
  if (exit.signal == 0) return cat("exit status ", exit.status);
  const char* name = ::sigabbrev_np(exit.signal);
  return name != nullptr ? cat("killed by SIG", name) : cat("killed by signal ", exit.signal);
}

Result<std::unique_ptr<Process>> Process::start(Context& context, const ProcessOptions& options) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return errno_error("cannot make a pipe");
  const Fd pipe(ends[0]);
  const int pid = CARHOST_TRY(detail::launch(options, Fd(ends[1])));
  std::unique_ptr<Process> process(new Process(context, pid, options.kept_output));

  const Fd pidfd(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  if (!pidfd || ::fcntl(pipe.get(), F_SETFL, O_NONBLOCK) != 0) {
    return errno_error(cat("cannot watch ", options.command.front()));
  }
  Process* self = process.get();
  self->pipe_ = pipe;
  self->output_watch_ =
      context.watch_fd(pipe, CARHOST_READABLE, [self](std::uint32_t) { self->read_output(); });
  self->exit_watch_ = context.watch_fd(pidfd, CARHOST_READABLE, [self](std::uint32_t) { self->reap(); });
  return process;
}

Process::Process(Context& context, int pid, std::size_t kept_output)
    : context_(context), pid_(pid), kept_output_(kept_output) {}

Process::~Process() {
  if (reaped_) return;
  ::kill(-pid_, SIGKILL);
  // A child that is stuck in a driver takes its time to die, and the loop must not wait for it.
  std::thread([pid = pid_] { TEMP_FAILURE_RETRY(::waitpid(pid, nullptr, 0)); }).detach();
}

Async<ProcessExit> Process::wait() {
  if (reaped_) return exit_;
  std::erase_if(waiting_, [](const Promise<ProcessExit>& promise) { return !promise.wanted(); });
  return waiting_.emplace_back().async();
}

void Process::stop(Duration grace) {
  if (reaped_ || kill_timer_) return;
  ::kill(-pid_, SIGTERM);
  kill_timer_ = context_.after(grace, [this] { ::kill(-pid_, SIGKILL); });
}

void Process::read_output() {
  // One read empties a pipe of the default size, and a child that floods cannot hold the loop.
  std::array<char, 65536> buffer;  // NOLINT(cppcoreguidelines-pro-type-member-init)
  const ssize_t count = ::read(pipe_.get(), buffer.data(), buffer.size());
  if (count == 0) output_watch_.reset();
  if (count <= 0) return;
  std::string& output = exit_.output;
  output.append(buffer.data(), static_cast<std::size_t>(count));
  if (output.size() <= kept_output_) return;
  std::size_t cut = output.size() - kept_output_;
  while (cut < output.size() && (output[cut] & 0xC0) == 0x80) ++cut;  // keep UTF-8 characters whole
  output.erase(0, cut);
}

void Process::reap() {
  // Until the child is reaped, no other group can have its number.
  ::kill(-pid_, SIGKILL);
  int status = 0;
  const bool known = TEMP_FAILURE_RETRY(::waitpid(pid_, &status, 0)) == pid_;
  exit_.status = known ? WEXITSTATUS(status) : -1;
  exit_.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  reaped_ = true;
  read_output();
  exit_watch_.reset();
  output_watch_.reset();
  kill_timer_.reset();
  pipe_.reset();

  const ProcessExit exit = exit_;
  for (const auto& promise : std::exchange(waiting_, {})) promise.resolve(exit);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a coroutine takes its arguments by value
Async<ProcessExit> run_process(Context& context, ProcessOptions options, Duration limit) {
  const std::unique_ptr<Process> process = CO_TRY(Process::start(context, options));
  Result<ProcessExit> exit = CO_AWAIT(context.within(limit, process->wait()));
  if (!exit) co_return exit.error().within(options.command.front());
  co_return exit;
}

}  // namespace carhost
