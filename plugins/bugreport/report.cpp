#include "report.hpp"

#include "collector.hpp"
#include "host_parts.hpp"

#include <carhost/file.hpp>
#include <carhost/process.hpp>

#include <sys/mman.h>
#include <unistd.h>

namespace carhost::bugreport {
namespace {

constexpr std::size_t kMaskedAtOnce = std::size_t{512} << 10;
constexpr std::size_t kLongestSecret = std::size_t{16} << 10;
constexpr Duration kPackingLimit = 5min;

Result<Fd> in_memory_file(std::string_view bytes) {
  Fd file(::memfd_create("bugreport", MFD_CLOEXEC));
  if (!file || ::write(file.get(), bytes.data(), bytes.size()) != std::ssize(bytes))
    return errno_error("cannot hold the report in memory");
  return file;
}

}  // namespace

Async<void> Report::write(host::HostStatus status, Fd output) {
  begin_step("the host and its plugins");
  const host::PluginList plugins = CO_TRY(host::Proxy(context_).list_plugins());
  std::vector<Part> parts = ask_host(context_, status, plugins);
  for (Part& part : parts) {
    const Result<std::string> text = CO_AWAIT(std::move(part.text));
    CO_TRY(add(part.name, text ? *text : cat("(missing: ", text.error(), ")\n")));
  }
  for (const Settings::CommandsEntry& command : settings_.commands) {
    begin_step(command.name);
    const Result<std::string> text = CO_AWAIT(output_of(command));
    CO_TRY(
        add(cat("commands/", command.name, ".txt"), text ? *text : cat("(missing: ", text.error(), ")\n")));
  }
  if (!settings_.collector.empty()) {
    begin_step("the collector");
    const Status collected = CO_AWAIT(add_collected());
    if (!collected) co_return collected.error().within("the collector failed");
  }
  begin_step("packing");
  CO_TRY(pack(std::move(output)));
  begin_step("done");
  co_return {};
}

Async<void> Report::add(std::string name, std::string content) {
  std::string masked;
  for (std::size_t from = 0; from < content.size(); from += kMaskedAtOnce) {
    // The end of the last piece goes again, since a secret may lie across the cut.
    const std::size_t settled = masked.size() - std::min(masked.size(), kLongestSecret);
    const host::Text piece = CO_TRY(
        host::Proxy(context_).mask_secrets({masked.substr(settled) + content.substr(from, kMaskedAtOnce)}));
    masked.replace(settled, std::string::npos, piece.text);
  }
  archive_.entries.push_back({std::move(name), std::move(masked)});
  co_return {};
}

Async<std::string> Report::output_of(const Settings::CommandsEntry& command) {
  const std::size_t limit = static_cast<std::size_t>(command.kept_kib) << 10;
  const std::unique_ptr<Process> process =
      CO_TRY(Process::start(context_, {.command = command.command, .kept_output = limit}));
  const bool is_in_time = CO_AWAIT(context_.within(command.timeout_s * 1s, process->wait())).ok();
  process->stop({});
  ProcessExit exit = CO_TRY(context_.within(5s, process->wait()));
  // What is left of a cut line might be the end of a secret.
  if (exit.output.size() + 4 > limit) exit.output.replace(0, exit.output.find('\n'), "(cut short)");
  if (!is_in_time) co_return cat(exit.output, "\n(stopped after ", command.timeout_s, " s)\n");
  co_return exit.succeeded() ? exit.output : cat(exit.output, "\n(", exit, ")\n");
}

Async<void> Report::add_collected() {
  const std::string path = CO_TRY(
      context_.within(settings_.collector_timeout_s * 1s,
                      run_collector(context_, settings_.collector, [this](int percent) { tell(percent); })));
  std::string content = CO_TRY(context_.offload([path] { return read_file(path); }));
  co_return CO_AWAIT(add("collector/" + path.substr(path.rfind('/') + 1), std::move(content)));
}

Async<void> Report::pack(Fd output) {
  const Fd input =
      CO_TRY(context_.offload([archive = std::move(archive_)] { return in_memory_file(to_bytes(archive)); }));
  const ProcessExit exit = CO_TRY(run_process(
      context_, {.command = {settings_.zip_program}, .input = input, .output = output}, kPackingLimit));
  if (exit.succeeded()) co_return {};
  co_return make_error(Code::FAILED,
                       exit.output.empty() ? cat(settings_.zip_program, ": ", exit) : exit.output);
}

void Report::begin_step(std::string name) {
  step_ = std::move(name);
  ++steps_begun_;
  tell(0);
}

void Report::tell(int step_percent) const {
  const int steps = 2 + static_cast<int>(settings_.commands.size()) + (settings_.collector.empty() ? 0 : 1);
  stream_.send({(100 * (steps_begun_ - 1) + step_percent) / steps, step_, step_percent});
}

}  // namespace carhost::bugreport
