// carhost-script: runs telemetry's Lua scripts, one job after the other. Standard input is the mailbox's
// file, and standard output its socket.
#include "interpreter.hpp"
#include "mailbox.hpp"

#include <seccomp.h>
#include <sys/resource.h>

#include <cerrno>
#include <cstdio>

namespace carhost::telemetry {
namespace {

constexpr int kNiceness = 10;

/// Lua offers scripts no way out. This is for a script that finds a fault in Lua.
Status confine(std::int64_t memory_mib) {
  static_cast<void>(::setpriority(PRIO_PROCESS, 0, kNiceness));
  const auto limit = [](int resource, rlim_t value) {
    const rlimit both{value, value};
    return ::setrlimit(resource, &both) == 0;
  };
  if (!limit(RLIMIT_FSIZE, kLargestMessage) || !limit(RLIMIT_CORE, 0)) return errno_error("setrlimit");
#ifdef CARHOST_SANITIZED
  static_cast<void>(memory_mib);
#else
  // The rest is for malloc's overhead, and the job and its outcome.
  if (!limit(RLIMIT_AS, static_cast<rlim_t>(3 * memory_mib + 128) << 20)) return errno_error("setrlimit");
#endif

  const std::unique_ptr<void, void (*)(void*)> filter(::seccomp_init(SCMP_ACT_ERRNO(EPERM)),
                                                      ::seccomp_release);
  int result = filter ? 0 : -ENOMEM;
  for (const char* name : {"read",         "write",     "pread64",        "pwrite64",      "send",
                           "sendto",       "brk",       "mmap",           "mmap2",         "mremap",
                           "munmap",       "madvise",   "futex",          "clock_gettime", "clock_gettime64",
                           "gettimeofday", "time",      "rt_sigprocmask", "sigaltstack",   "restart_syscall",
                           "exit",         "exit_group"}) {
    // A call that this architecture lacks has a negative number.
    const int call = ::seccomp_syscall_resolve_name(name);
    if (result == 0 && call >= 0)
      result = ::seccomp_rule_add_array(filter.get(), SCMP_ACT_ALLOW, call, 0, nullptr);
  }
  errno = -(result == 0 ? ::seccomp_load(filter.get()) : result);
  return errno == 0 ? Status() : errno_error("the kernel cannot confine scripts with seccomp");
}

Status serve(std::int64_t memory_mib) {
  CARHOST_TRY(confine(memory_mib));
  // An empty outcome says that it is ready.
  for (Outcome outcome;;) {
    CARHOST_TRY(post_message(STDIN_FILENO, STDOUT_FILENO, outcome));
    outcome = interpret(CARHOST_TRY(take_message<Job>(STDIN_FILENO, STDOUT_FILENO)));
  }
}

}  // namespace
}  // namespace carhost::telemetry

int main(int argc, char** argv) {
  using namespace carhost;
  const std::optional<std::int64_t> memory_mib = argc == 2 ? parse_integer(argv[1]) : std::nullopt;
  const Status end =
      memory_mib ? telemetry::serve(*memory_mib) : invalid_argument("only the telemetry service runs this");
  std::fputs(end.error().message.c_str(), stderr);
  ::_exit(1);
}
