// carctl stats: the reports as plain text, for other programs to read.
#include <carhost/command.hpp>
#include <carhost/file.hpp>
#include <carhost/interfaces/stats.hpp>

namespace {

using namespace carhost;

Status write_report(command::Invocation& call, Async<stats::Report> reply) {
  const std::string text = CARHOST_TRY(call.car().wait(std::move(reply))).text;
  if (const auto path = call.option("output")) return write_file(*path, text);
  call.print(Json::object({{"text", text}}), trim(text));
  return {};
}

}  // namespace

int main(int argc, char** argv) {
  return command::run(
      "carctl stats",
      {{"metrics [--output FILE]",
        "All counters in Prometheus's text format. The file is replaced in one step.",
        [](command::Invocation& call) { return write_report(call, stats::Proxy(call.car()).metrics()); }},
       {"vms [--output FILE]", "The map broker's counters as CSV.",
        [](command::Invocation& call) { return write_report(call, stats::Proxy(call.car()).vms_csv()); }}},
      argc, argv);
}
