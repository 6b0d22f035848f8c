#include "carctl/programs.hpp"

#include "config/files.hpp"

#include <carhost/fd.hpp>

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>

namespace carhost::carctl {

std::map<std::string, std::string> find_commands() {
  constexpr std::string_view kPrefix = "/carctl-";
  const char* path = std::getenv("PATH");
  std::vector<std::string> folders = split(path != nullptr ? path : "", ':');
  folders.insert(folders.begin(), {config::installed_path("libexec/carhost"), config::installed_path("bin")});
  std::map<std::string, std::string> commands;
  for (const std::string& folder : folders) {
    for (const std::string& file : config::list_folder(folder).value_or({})) {
      const std::string name = file.substr(file.rfind('/'));
      if (name.starts_with(kPrefix) && ::faccessat(AT_FDCWD, file.c_str(), X_OK, AT_EACCESS) == 0)
        commands.emplace(name.substr(kPrefix.size()), file);
    }
  }
  return commands;
}

Error replace_process(std::vector<std::string> arguments) {
  std::vector<char*> pointers(arguments.size() + 1);
  for (std::size_t i = 0; i < arguments.size(); ++i) pointers[i] = arguments[i].data();
  ::execv(pointers[0], pointers.data());
  return errno_error(arguments[0]);
}

Result<Finished> run_apart(int (*body)(const std::vector<std::string>&),
                           const std::vector<std::string>& arguments) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return errno_error("cannot make a pipe");
  const Fd reading(ends[0]);
  Fd writing(ends[1]);
  const pid_t child = ::fork();
  if (child < 0) return errno_error("cannot start a process");
  if (child == 0) {
    ::dup2(writing.get(), STDOUT_FILENO);
    ::dup2(writing.get(), STDERR_FILENO);
    const int status = body(arguments);
    std::fflush(stdout);
    ::_exit(status);
  }
  writing.reset();

  Finished finished;
  std::array<char, 4096> buffer{};
  for (ssize_t count = 0; (count = ::read(reading.get(), buffer.data(), buffer.size())) > 0;) {
    finished.output.append(buffer.data(), static_cast<std::size_t>(count));
  }
  int status = 0;
  ::waitpid(child, &status, 0);
  finished.succeeded = WIFEXITED(status) && WEXITSTATUS(status) == 0;
  finished.was_killed = WIFSIGNALED(status);
  return finished;
}

}  // namespace carhost::carctl
