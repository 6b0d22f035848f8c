#include "launch.hpp"

#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>

namespace carhost::detail {
namespace {

struct Identity {
  uid_t uid = 0;
  gid_t gid = 0;
  std::vector<gid_t> groups;
};

/// All that the child needs, made beforehand: the child of a threaded process must not allocate.
struct Plan {
  std::vector<char*> arguments;
  std::vector<char*> environment;
  std::optional<Identity> identity;
  const char* folder = nullptr;
  std::array<int, 3> standard{};
  pid_t parent = ::getpid();
  long descriptor_limit = ::sysconf(_SC_OPEN_MAX);
};

enum class Step { PREPARE, USER, FOLDER, EXECUTE };

struct ChildFailure {
  Step step;
  int number;
};

Result<Identity> identity_of(const std::string& user) {
  passwd entry{};
  passwd* found = nullptr;
  std::vector<char> buffer(16384);
  ::getpwnam_r(user.c_str(), &entry, buffer.data(), buffer.size(), &found);
  if (found == nullptr) return not_found("there is no user '", user, "'");
  int count = NGROUPS_MAX;
  std::vector<gid_t> groups(NGROUPS_MAX);
  if (::getgrouplist(user.c_str(), entry.pw_gid, groups.data(), &count) < 0) count = 0;
  groups.resize(static_cast<std::size_t>(count));
  return Identity{entry.pw_uid, entry.pw_gid, std::move(groups)};
}

std::vector<char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  pointers.reserve(texts.size() + 1);
  for (const std::string& text : texts) pointers.push_back(const_cast<char*>(text.c_str()));
  return pointers;
}

std::vector<char*> environment_with(const std::vector<std::string>& overrides) {
  std::vector<char*> entries = pointers_to(overrides);
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    const std::string_view entry = *inherited;
    const std::string_view name = entry.substr(0, entry.find('=') + 1);
    bool overridden = false;
    for (const std::string& each : overrides) overridden = overridden || each.starts_with(name);
    if (!overridden) entries.push_back(*inherited);
  }
  return entries;
}

bool set_descriptors(const Plan& plan) {
  // Copy first: a source may itself be 0, 1 or 2.
  std::array<int, 3> copies{};
  for (std::size_t i = 0; i < 3; ++i) copies[i] = ::fcntl(plan.standard[i], F_DUPFD_CLOEXEC, 3);
  for (std::size_t i = 0; i < 3; ++i) {
    if (::dup2(copies[i], static_cast<int>(i)) < 0) return false;
  }
  if (::close_range(3, UINT_MAX, CLOSE_RANGE_CLOEXEC) == 0) return true;
  for (int fd = 3; fd < plan.descriptor_limit; ++fd) ::fcntl(fd, F_SETFD, FD_CLOEXEC);  // before Linux 5.11
  return true;
}

/// Returns only on failure, with `errno` set.
Step become_program(const Plan& plan) {
  for (int number = 1; number < NSIG; ++number) static_cast<void>(::signal(number, SIG_DFL));
  if (::setsid() < 0 || !set_descriptors(plan)) return Step::PREPARE;
  if (const auto& identity = plan.identity; identity && identity->uid != ::geteuid()) {
    if (::setgroups(identity->groups.size(), identity->groups.data()) != 0 || ::setgid(identity->gid) != 0 ||
        ::setuid(identity->uid) != 0) {
      return Step::USER;
    }
  }
  // After the change of user, which would clear it.
  if (::prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || ::getppid() != plan.parent) return Step::PREPARE;
  if (plan.folder != nullptr && ::chdir(plan.folder) != 0) return Step::FOLDER;
  sigset_t none;
  ::sigemptyset(&none);
  ::pthread_sigmask(SIG_SETMASK, &none, nullptr);
  ::execvpe(plan.arguments[0], plan.arguments.data(), plan.environment.data());
  return Step::EXECUTE;
}

/// Signals stay blocked in the child, so that none of the host's handlers runs there.
pid_t fork_quietly() {
  sigset_t all;
  sigset_t before;
  ::sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &before);
  const pid_t pid = ::fork();
  if (pid != 0) ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return pid;
}

Error explain(const ChildFailure& failure, const ProcessOptions& options) {
  std::string what = cat("cannot run ", options.command.front());
  if (failure.step == Step::USER) what += cat(" as the user ", options.user);
  if (failure.step == Step::FOLDER) what += cat(" in ", options.folder);
  errno = failure.number;
  return errno_error(what);
}

}  // namespace

Result<int> launch(const ProcessOptions& options, const Fd& log) {
  if (options.command.empty()) return invalid_argument("the command is empty");
  Plan plan;
  plan.arguments = pointers_to(options.command);
  plan.arguments.push_back(nullptr);
  plan.environment = environment_with(options.environment);
  plan.environment.push_back(nullptr);
  if (!options.user.empty()) plan.identity = CARHOST_TRY(identity_of(options.user));
  if (!options.folder.empty()) plan.folder = options.folder.c_str();
  const Fd input = options.input ? options.input : Fd(::open("/dev/null", O_RDONLY | O_CLOEXEC));
  plan.standard = {input.get(), options.output ? options.output.get() : log.get(), log.get()};

  std::array<int, 2> ends{};
  if (!input || ::pipe2(ends.data(), O_CLOEXEC) != 0) return explain({Step::PREPARE, errno}, options);
  const Fd failures(ends[0]);
  Fd reporter(ends[1]);
  const pid_t pid = fork_quietly();
  if (pid < 0) return explain({Step::PREPARE, errno}, options);
  if (pid == 0) {
    const ChildFailure failure{become_program(plan), errno};
    ::_exit(::write(ends[1], &failure, sizeof failure) < 0 ? 126 : 127);
  }
  reporter.reset();

  // A successful exec closes the pipe with nothing in it.
  ChildFailure failure{};
  if (TEMP_FAILURE_RETRY(::read(failures.get(), &failure, sizeof failure)) != sizeof failure) return pid;
  TEMP_FAILURE_RETRY(::waitpid(pid, nullptr, 0));
  return explain(failure, options);
}

}  // namespace carhost::detail
