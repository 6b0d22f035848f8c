#include "suspect.hpp"

#include <carhost/file.hpp>

#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

namespace carhost::watchdog {
namespace {

constexpr std::size_t kLongestCommandLine = 1024;
constexpr std::size_t kLongestDescription = 8192;

}  // namespace

Result<Suspect> Suspect::hold(const procfs::ProcessInfo& process) {
  Fd pidfd(static_cast<int>(::syscall(SYS_pidfd_open, process.pid, 0)));
  if (!pidfd) return errno_error(cat("cannot hold the process ", process.pid));
  const procfs::ProcessInfo now = CARHOST_TRY(procfs::read_process(process.pid));
  if (now.start_ticks != process.start_ticks) return not_found("the process ", process.pid, " has gone");
  return Suspect(process, std::move(pidfd));
}

bool Suspect::has_exited() const {
  pollfd exit{pidfd_.get(), POLLIN, 0};
  return ::poll(&exit, 1, 0) > 0;
}

Status Suspect::kill() const {
  if (info_.pid == 1 || info_.pid == ::getpid())
    return unavailable("the watchdog cannot do without that process");
  if (::syscall(SYS_pidfd_send_signal, pidfd_.get(), SIGKILL, nullptr, 0) != 0) return errno_error("SIGKILL");
  return {};
}

std::string Suspect::command_line() const {
  std::string text =
      read_file(cat("/proc/", info_.pid, "/cmdline")).value_or("").substr(0, kLongestCommandLine);
  std::replace(text.begin(), text.end(), '\0', ' ');
  return has_exited() || trim(text).empty() ? info_.name : std::string(trim(text));
}

std::string Suspect::describe_threads() const {
  std::string text;
  for (const int tid : procfs::thread_ids(info_.pid)) {
    const auto read = [&](const char* name) {
      return std::string(trim(read_file(cat("/proc/", info_.pid, "/task/", tid, '/', name)).value_or("")));
    };
    const Result<procfs::ProcessInfo> thread = procfs::parse_stat(read("stat"));
    if (!thread) continue;
    if (text.size() > kLongestDescription) {
      text += "and more threads\n";
      break;
    }
    const std::string call = read("syscall");
    text += cat("thread ", tid, " '", thread->name, "': state ", thread->state, ", waits in ", read("wchan"),
                ", system call ", call.empty() ? "unknown" : call.substr(0, call.find(' ')), '\n');
    for (const std::string& frame : split(read("stack"), '\n')) text += cat("  ", frame, '\n');
  }
  return has_exited() ? "" : text;
}

}  // namespace carhost::watchdog
