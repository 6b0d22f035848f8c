#include "daemon/check.hpp"
#include "daemon/host.hpp"
#include "daemon/supervise.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

namespace carhost::daemon {
namespace {

constexpr int kFailed = 1;
constexpr int kBadConfiguration = 2;

int exit_status(const Status& status, int failure) {
  for (const std::string& line : split(status.error().message, '\n'))
    std::fprintf(stderr, "carhostd: %s\n", line.c_str());
  return status ? 0 : failure;
}

void prepare_process(const Options& options) {
  // The programs that plugins start must find this host.
  ::setenv("CARHOST_SOCKET", runtime::absolute_path(options.socket_path).c_str(), 1);
  // A handler, unlike SIG_IGN, is not passed on to the programs that plugins start.
  std::signal(SIGPIPE, [](int) {});
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = std::max(files.rlim_cur, std::min<rlim_t>(files.rlim_max, 65536));
  ::setrlimit(RLIMIT_NOFILE, &files);
}

int run(int argc, char** argv) {
  const auto options = parse_options(argc, argv);
  if (!options) return exit_status(options.error(), kBadConfiguration);
  if (!options->text_to_print.empty()) return std::puts(options->text_to_print.c_str()) < 0 ? kFailed : 0;
  if (options->supervise && !options->check) fork_under_supervision();

  static Timings timings;
  Handle timing = timings.measure("read the manifests and find the plugins");
  auto setup = config::load_setup(options->sources);
  timing.reset();
  if (!setup) return exit_status(setup.error(), kBadConfiguration);
  if (options->check) return exit_status(check_setup(*setup), kBadConfiguration);

  prepare_process(*options);
  static auto* const host = new Host(*options, timings);
  return exit_status(host->run(std::move(*setup)), kFailed);
}

}  // namespace
}  // namespace carhost::daemon

int main(int argc, char** argv) {
  const int status = carhost::daemon::run(argc, argv);
  std::fflush(nullptr);
#ifdef __SANITIZE_ADDRESS__
  __lsan_do_leak_check();
#endif
  // Plugins stay mapped, and their static destructors are not to be trusted with the exit status.
  ::_exit(status);
}
