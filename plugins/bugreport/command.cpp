// carctl bugreport.
#include <carhost/command.hpp>
#include <carhost/interfaces/bugreport.hpp>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace carhost::bugreport {
namespace {

using command::Invocation;

volatile std::sig_atomic_t is_interrupted = 0;

/// On a terminal it redraws one line.
void show(const Progress& progress) {
  constexpr std::size_t kWidth = 30;
  const std::size_t filled = kWidth * static_cast<std::size_t>(std::clamp(progress.percent, 0, 100)) / 100;
  const std::string bar = std::string(filled, '#') + std::string(kWidth - filled, '-');
  std::fprintf(stderr, ::isatty(STDERR_FILENO) != 0 ? "\r[%s] %3d%% %.40s\033[K" : "[%s] %3d%% %s\n",
               bar.c_str(), progress.percent, progress.step.c_str());
}

Status fill(Invocation& run, const Fd& file) {
  CARHOST_TRY(run.car().connection());
  std::optional<Status> outcome;
  const Handle request = Proxy(run.car()).request(
      {file},
      [&](const Progress& progress) {
        if (!run.json) show(progress);
      },
      {.on_interrupted = [&] { outcome = unavailable("the bugreport service is away"); },
       .on_end = [&](const Status& status) { outcome = status; }});
  while (!outcome && is_interrupted == 0) run.car().run_until([&] { return outcome.has_value(); }, 100ms);
  if (!run.json && ::isatty(STDERR_FILENO) != 0) std::fputc('\n', stderr);
  return outcome.value_or(make_error(Code::CANCELLED, "the report was cancelled"));
}

Status save(Invocation& run) {
  const std::string& path = run.arguments[0];
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) std::signal(number, [](int) { is_interrupted = 1; });
  // A report that fails leaves neither half a zip, nor a damaged earlier one.
  struct stat info {};
  const bool is_device = ::stat(path.c_str(), &info) == 0 && !S_ISREG(info.st_mode);
  std::string partial = path + ".XXXXXX";
  const Fd file(is_device ? ::open(path.c_str(), O_WRONLY | O_CLOEXEC)
                          : ::mkostemp(partial.data(), O_CLOEXEC));
  if (!file) return errno_error(path);
  const Handle tidying([&] { return is_device || ::unlink(partial.c_str()) == 0; });
  if (const Status filled = fill(run, file); !filled) return filled.error().within(path);
  if (is_device) return {};
  if (::fstat(file.get(), &info) != 0 || ::rename(partial.c_str(), path.c_str()) != 0)
    return errno_error(path);
  run.print(Json::object({{"file", path}, {"bytes", info.st_size}}),
            cat("wrote ", path, " (", info.st_size, " bytes)"));
  return {};
}

Status cancel(Invocation& run) { return run.car().wait(Proxy(run.car()).cancel()); }

}  // namespace
}  // namespace carhost::bugreport

int main(int argc, char** argv) {
  using namespace carhost;
  return command::run("carctl bugreport",
                      {{"cancel", "End the report that is being made", &bugreport::cancel},
                       {"FILE", "Save a zip with dumps, settings, logs and crashes", &bugreport::save}},
                      argc, argv);
}
