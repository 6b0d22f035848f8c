#include "daemon/supervise.hpp"

#include "daemon/logs.hpp"
#include "wire/timer_queue.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

namespace carhost::daemon {
namespace {

constexpr Duration kStableRun = 30s;
constexpr Duration kFirstPause = 100ms;
constexpr Duration kLongestPause = 10s;

/// Gives the host's wait status, and notes a request to stop.
int wait_for_host(pid_t host, const sigset_t& signals, bool& is_stopping) {
  int status = 0;
  while (::waitpid(host, &status, WNOHANG) != host) {
    const int signal = ::sigwaitinfo(&signals, nullptr);
    if (signal <= 0 || signal == SIGCHLD) continue;
    is_stopping = is_stopping || signal != SIGHUP;
    ::kill(host, signal);
  }
  return status;
}

}  // namespace

std::string describe_end(bool was_killed, int number) {
  if (!was_killed) return cat("exited with status ", number);
  const char* name = ::sigabbrev_np(number);
  return name != nullptr ? cat("was killed by SIG", name) : cat("was killed by signal ", number);
}

void fork_under_supervision() {
  sigset_t stops;
  ::sigemptyset(&stops);
  ::sigaddset(&stops, SIGTERM);
  ::sigaddset(&stops, SIGINT);
  sigset_t signals = stops;
  ::sigaddset(&signals, SIGHUP);
  ::sigaddset(&signals, SIGCHLD);
  sigset_t original;
  ::sigprocmask(SIG_BLOCK, &signals, &original);

  const pid_t supervisor = ::getpid();
  bool is_stopping = false;
  for (Duration pause{};; pause = std::clamp(2 * pause, kFirstPause, kLongestPause)) {
    const Duration began = wire::read_clock(CLOCK_MONOTONIC);
    const pid_t host = ::fork();
    if (host == 0) {
      ::prctl(PR_SET_PDEATHSIG, SIGTERM);
      if (::getppid() != supervisor) ::_exit(1);
      ::sigprocmask(SIG_SETMASK, &original, nullptr);
      return;
    }
    if (host > 0) {
      const int status = wait_for_host(host, signals, is_stopping);
      if (WIFEXITED(status)) ::_exit(WEXITSTATUS(status));
      if (is_stopping) ::_exit(1);
      if (wire::read_clock(CLOCK_MONOTONIC) - began > kStableRun) pause = {};
      log(CARHOST_ERROR, "the host ", describe_end(true, WTERMSIG(status)), "; starting it again");
    }
    const timespec time = wire::to_timespec(pause);
    if (::sigtimedwait(&stops, nullptr, &time) > 0) ::_exit(0);
  }
}

}  // namespace carhost::daemon
