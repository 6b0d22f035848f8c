#include "process.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <filesystem>
#include <fstream>

namespace carhost::bench {
namespace {

void die_with_parent(int parent) {
  if (::prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || ::getppid() != parent) ::_exit(1);
}

std::vector<char*> as_pointers(const std::vector<std::string>& texts) {
  std::vector<char*> pointers;
  for (const std::string& text : texts) pointers.push_back(const_cast<char*>(text.c_str()));
  return pointers;
}

}  // namespace

void give_up(const std::string& why) { throw std::runtime_error(why); }

void pause_for(Duration time) {
  const timespec span{time / 1s, (time % 1s).count()};
  if (time > 0s) ::nanosleep(&span, nullptr);
}

void await(std::string_view what, const Callback<bool()>& condition, Duration interval) {
  for (const Duration limit = now() + 10s; !condition(); pause_for(interval)) {
    if (now() > limit) give_up(cat("waited in vain for ", what));
  }
}

Process::Process(const Callback<void()>& body, int kept) {
  const int parent = ::getpid();
  pid_ = ::fork();
  if (pid_ < 0) give_up(errno_error("fork").message);
  if (pid_ > 0) return;
  die_with_parent(parent);
  if (kept > 3) ::close_range(3, static_cast<unsigned>(kept - 1), 0);
  ::close_range(static_cast<unsigned>(std::max(kept + 1, 3)), ~0U, 0);
  try {
    body();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "carhost-bench: in a child: %s\n", error.what());
    ::_exit(1);
  }
  ::_exit(0);
}

Process::Process(const std::vector<std::string>& arguments, const std::string& log,
                 const std::vector<std::string>& environment) {
  std::vector<char*> argv = as_pointers(arguments);
  argv.push_back(nullptr);
  std::vector<char*> envp = as_pointers(environment);
  for (char** each = environ; *each != nullptr; ++each) envp.push_back(*each);
  envp.push_back(nullptr);
  const Fd output(::open(log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600));
  if (!output) give_up(errno_error(log).message);

  const int parent = ::getpid();
  pid_ = ::fork();
  if (pid_ < 0) give_up(errno_error("fork").message);
  if (pid_ > 0) return;
  die_with_parent(parent);
  ::dup2(output.get(), STDOUT_FILENO);
  ::dup2(output.get(), STDERR_FILENO);
  ::execvpe(argv[0], argv.data(), envp.data());
  std::perror(argv[0]);
  ::_exit(127);
}

Process::~Process() {
  signal(SIGKILL);
  if (pid_ > 0) ::waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) const {
  if (pid_ > 0) ::kill(pid_, number);
}

bool Process::has_ended() {
  if (pid_ > 0 && ::waitpid(pid_, nullptr, WNOHANG) == pid_) pid_ = 0;
  return pid_ == 0;
}

void Process::terminate() {
  signal(SIGTERM);
  for (const Duration limit = now() + 3s; !has_ended() && now() < limit;) pause_for(500us);
}

Scratch::Scratch() : path_(std::filesystem::temp_directory_path() / "carhost-bench-XXXXXX") {
  if (::mkdtemp(path_.data()) == nullptr) give_up(errno_error(path_).message);
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

double proc_number(const std::string& path, std::string_view key) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(key)) return std::strtod(line.c_str() + key.size(), nullptr);
  }
  give_up(cat(path, " has no ", key));
}

double pss_mb(int pid) { return proc_number(cat("/proc/", pid, "/smaps_rollup"), "Pss:") / 1024; }

Duration cpu_time(int pid) {
  clockid_t clock{};
  timespec time{};
  if (::clock_getcpuclockid(pid, &clock) != 0 || ::clock_gettime(clock, &time) != 0)
    give_up(cat("the process ", pid, " has ended"));
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

double sleeps(int pid) {
  double sum = 0;
  for (const auto& thread : std::filesystem::directory_iterator(cat("/proc/", pid, "/task"))) {
    sum += proc_number(thread.path() / "status", "voluntary_ctxt_switches:");
  }
  return sum;
}

double open_descriptors(int pid) {
  return static_cast<double>(
      std::distance(std::filesystem::directory_iterator(cat("/proc/", pid, "/fd")), {}));
}

}  // namespace carhost::bench
