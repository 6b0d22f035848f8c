#include "daemon/crash_guard.hpp"

#include "runtime/activity.hpp"

#include <carhost/file.hpp>

#include <dlfcn.h>
#include <execinfo.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <cstring>

namespace carhost::daemon {
namespace {

using runtime::Activity;

struct Library {
  const void* base;
  const Activity::Account* account;
  const Library* next;
};

int record_fd = -1;
std::atomic<const Library*> libraries = nullptr;
std::atomic_flag is_recorded;

iovec piece(std::string_view text) { return {const_cast<char*>(text.data()), text.size()}; }

/// Async-signal-safe.
void record(const Activity::Account* culprit, std::string_view cause, std::string_view detail = {}) {
  if (is_recorded.test_and_set()) return;
  const bool is_plugin = culprit != nullptr && culprit->id != "host";
  const std::array line = {piece(is_plugin ? std::string_view(culprit->id) : "host"), piece(" "),
                           piece(cause), piece(detail), piece("\n")};
  if (::writev(record_fd, line.data(), line.size()) > 0) ::fsync(record_fd);
  if (::write(STDERR_FILENO, "fatal: ", 7) > 0)
    static_cast<void>(::writev(STDERR_FILENO, line.data(), line.size()) > 0);
}

/// Not async-signal-safe, so it is the last resort of a dying process, under an alarm.
const Activity::Account* culprit_on_stack() {
  std::signal(SIGALRM, SIG_DFL);
  ::alarm(2);
  std::array<void*, 64> frames{};
  const int count = ::backtrace(frames.data(), frames.size());
  for (int i = 0; i < count; ++i) {
    Dl_info info{};
    if (::dladdr(frames[static_cast<std::size_t>(i)], &info) == 0) continue;
    for (const Library* library = libraries; library != nullptr; library = library->next) {
      if (library->base == info.dli_fbase) return library->account;
    }
  }
  return nullptr;
}

const Activity::Account* culprit() {
  return Activity::on_this_thread() != nullptr ? Activity::on_this_thread() : culprit_on_stack();
}

void on_fatal_signal(int number) {
  record(culprit(), "crashed the host with SIG", ::sigabbrev_np(number));
  ::raise(number);
}

/// The host itself leaves with _exit, so whoever gets here is a plugin.
void on_exit_call() {
  record(culprit(), "ended the host with exit()");
  std::abort();
}

}  // namespace

std::map<std::string, std::string> read_crash_record(const std::string& path) {
  std::map<std::string, std::string> causes;
  for (const std::string& line : split(read_text_file(path).value_or(""), '\n')) {
    if (const std::size_t space = line.find(' '); space != std::string::npos)
      causes[line.substr(0, space)] = line.substr(space + 1);
  }
  return causes;
}

Duration time_of_crash(const std::string& path) {
  struct stat info {};
  ::stat(path.c_str(), &info);
  return info.st_mtim.tv_sec * 1s + info.st_mtim.tv_nsec * 1ns;
}

Status guard_against_crashes(const std::string& path) {
  record_fd = ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND | O_CLOEXEC, 0600);
  Status opened = record_fd < 0 ? errno_error(path) : Status();

  // On a stack of its own, the handler also runs after endless recursion.
  static std::array<char, 65536> memory;
  const stack_t stack{memory.data(), 0, memory.size()};
  ::sigaltstack(&stack, nullptr);
  struct sigaction action {};
  action.sa_handler = on_fatal_signal;
  action.sa_flags = static_cast<int>(SA_ONSTACK | SA_RESETHAND | SA_NODEFER);
  for (const int number : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS})
    ::sigaction(number, &action, nullptr);
  std::atexit(on_exit_call);
  return opened;
}

void remember_library(const std::string& id, const void* address) {
  Dl_info info{};
  if (::dladdr(address, &info) == 0) return;
  for (const Library* library = libraries; library != nullptr; library = library->next) {
    if (library->base == info.dli_fbase) return;
  }
  libraries = new Library{info.dli_fbase, &Activity::account_of(id), libraries};
}

void end_stalled_host() {
  record(Activity::on_loop(), "blocked the host's loop");
  std::abort();
}

}  // namespace carhost::daemon
