#include "harness/process.hpp"

#include <carhost/file.hpp>

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include <csignal>

namespace carhost::testing {
namespace {

Fd output_file() {
  Fd file(::memfd_create("output", MFD_CLOEXEC));
  ::fcntl(file.get(), F_SETFL, O_APPEND);
  return file;
}

std::string content_of(const Fd& file) { return read_file(cat("/proc/self/fd/", file.get())).value(); }

}  // namespace

bool eventually(const Callback<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    ::poll(nullptr, 0, 2);
  }
  return true;
}

std::string built(std::string_view path) { return cat(CARHOST_BUILD_DIR, '/', path); }
std::string in_source(std::string_view path) { return cat(CARHOST_SOURCE_DIR, '/', path); }

bool can_be_other_users() {
  if (::geteuid() == 0) return true;
  WARN("skipped: it acts as another user, which needs root");
  SUCCEED();
  return false;
}

std::string Output::json(const std::string& pointer) const {
  const nlohmann::json whole = nlohmann::json::parse(out, nullptr, false);
  const nlohmann::json::json_pointer path(pointer);
  if (whole.is_discarded() || !whole.contains(path))
    return cat("(no JSON at '", pointer, "' in: ", out, err, ")");
  const nlohmann::json& part = whole.at(path);
  return part.is_string() ? part.get<std::string>() : part.dump();
}

std::ostream& operator<<(std::ostream& stream, const Output& output) {
  return stream << "exit " << output.status << "\n" << output.out << output.err;
}

Process::Process(std::vector<std::string> arguments, const ProcessOptions& options)
    : out_(output_file()), err_(output_file()), pid_(::fork()) {
  if (pid_ < 0) Status(errno_error("fork")).value();
  if (pid_ > 0) {
    pidfd_ = Fd(static_cast<int>(::syscall(SYS_pidfd_open, pid_, 0)));
    return;
  }
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::dup2(out_.get(), STDOUT_FILENO);
  ::dup2(err_.get(), STDERR_FILENO);
  // The test may itself run under a service manager, which must not hear from what it starts.
  for (const char* name : {"NOTIFY_SOCKET", "WATCHDOG_USEC", "JOURNAL_STREAM", "CARHOST_SOCKET"})
    ::unsetenv(name);
  for (const std::string& variable : options.environment) ::putenv(const_cast<char*>(variable.c_str()));
  options.before_exec();
  std::vector<char*> words(arguments.size() + 1);
  std::transform(arguments.begin(), arguments.end(), words.begin(),
                 [](std::string& word) { return word.data(); });
  ::execvp(words[0], words.data());
  std::perror(words[0]);
  ::_exit(127);
}

Process::~Process() {
  if (status_) return;
  signal(SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) const {
  if (!status_) ::kill(pid_, number);
}

bool Process::has_ended() {
  int status = 0;
  if (!status_ && ::waitpid(pid_, &status, WNOHANG) == pid_)
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return status_.has_value();
}

Output Process::wait() {
  pollfd ended{pidfd_.get(), POLLIN, 0};
  ::poll(&ended, 1, kPatience / 1ms);
  if (!has_ended()) throw std::runtime_error(cat("process ", pid_, " did not end:\n", out(), err()));
  return {status_.value_or(0), out(), err()};
}

std::string Process::out() const { return content_of(out_); }
std::string Process::err() const { return content_of(err_); }

}  // namespace carhost::testing
