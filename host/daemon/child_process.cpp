#include "daemon/child_process.hpp"

#include "daemon/supervise.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>

namespace carhost::daemon {
namespace {

constexpr int kChildSocket = 3;

Result<int> spawn_with_socket(std::string program, std::string argument, int socket) {
  posix_spawn_file_actions_t files;
  ::posix_spawn_file_actions_init(&files);
  ::posix_spawn_file_actions_adddup2(&files, socket, kChildSocket);
  ::posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  // A plugin inside the host may have opened something without O_CLOEXEC.
  ::posix_spawn_file_actions_addclosefrom_np(&files, kChildSocket + 1);
  posix_spawnattr_t attributes;
  ::posix_spawnattr_init(&attributes);
  ::posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  const std::array<char*, 3> arguments = {program.data(), argument.data(), nullptr};
  pid_t pid = 0;
  const int error = ::posix_spawn(&pid, program.c_str(), &files, &attributes, arguments.data(), environ);
  ::posix_spawnattr_destroy(&attributes);
  ::posix_spawn_file_actions_destroy(&files);
  errno = error;
  if (error != 0) return errno_error(program);
  return pid;
}

}  // namespace

Result<ChildProcesses::Child> ChildProcesses::spawn(const std::string& argument, bool is_sandboxed,
                                                    Callback<void(const std::string&)> on_exit) {
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return errno_error("cannot make a socket for the child");
  const Fd own_end(ends[0]);
  const Fd child_end(ends[1]);
  const int pid = CARHOST_TRY(spawn_with_socket(program_, argument, child_end.get()));

  const Fd pidfd(static_cast<int>(::syscall(SYS_pidfd_open, pid, 0)));
  auto watch = pidfd ? loop_.watch(pidfd.get(), CARHOST_READABLE, [this, pid](std::uint32_t) { reap(pid); })
                     : errno_error("cannot watch the child");
  if (!watch) {
    ::kill(pid, SIGKILL);
    ::waitpid(pid, nullptr, 0);
    return watch.error();
  }
  const auto running = running_[pid] =
      std::make_shared<Running>(Running{pidfd, std::move(*watch), std::move(on_exit)});
  if (is_sandboxed) sandbox_sessions_.insert(pid);
  return Child{pid, own_end, Handle([this, pid, weak = std::weak_ptr(running)] {
                 if (const auto alive = weak.lock()) {
                   alive->on_exit = {};
                   kill(pid);
                 }
               })};
}

void ChildProcesses::kill(int pid) const {
  if (running_.contains(pid)) ::kill(pid, SIGKILL);
}

void ChildProcesses::reap(int pid) {
  // What the child started goes with it. Until the child is reaped, its group's id cannot be anyone else's.
  ::kill(-pid, SIGKILL);
  siginfo_t info{};
  ::waitid(P_PID, static_cast<id_t>(pid), &info, WEXITED);
  const auto on_exit = running_.at(pid)->on_exit;
  running_.erase(pid);
  sandbox_sessions_.erase(pid);
  on_exit(describe_end(info.si_code != CLD_EXITED, info.si_status));
}

bool ChildProcesses::is_sandboxed(int pid) const {
  if (sandbox_sessions_.empty() || pid <= 0) return false;
  // A process that is gone may have connected for another one.
  const int session = ::getsid(pid);
  return session < 0 || sandbox_sessions_.contains(session);
}

}  // namespace carhost::daemon
