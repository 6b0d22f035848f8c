#include "carctl/verbs.hpp"

#include <array>
#include <cstdio>
#include <ctime>

namespace carhost::carctl {
namespace {

Result<host::LogQuery> log_query(const Invocation& invocation) {
  host::LogQuery query{invocation.arguments.empty() ? "" : invocation.arguments[0]};
  if (const auto last = invocation.option("last")) {
    const std::int64_t count = parse_integer(*last).value_or(-1);
    if (count < 0 || count > UINT32_MAX)
      return command::bad_usage(cat("--last takes a count, not '", *last, "'"));
    query.last = static_cast<std::uint32_t>(count);
  }
  const std::string wanted = invocation.option("level").value_or("debug");
  using Level = host::LogLevel;
  for (const Level level : {Level::DEBUG, Level::INFO, Level::WARNING, Level::ERROR}) {
    query.level = level;
    if (equal_ignoring_case(name_of(level), wanted)) return query;
  }
  return command::bad_usage(cat("--level takes debug, info, warning or error, not '", wanted, "'"));
}

void print_log(const Invocation& invocation, const host::LogLines& log) {
  for (const host::LogLine& line : log.lines) {
    const std::time_t seconds = line.time_ms / 1000;
    std::tm local{};
    std::array<char, 16> clock{};
    std::strftime(clock.data(), clock.size(), "%T", ::localtime_r(&seconds, &local));
    invocation.print(
        Json::object(
            {{"time_ms", line.time_ms}, {"level", line.level}, {"plugin", line.plugin}, {"text", line.text}}),
        cat(clock.data(), '.', cat(1000 + line.time_ms % 1000).substr(1), ' ', line.level, ' ', line.plugin,
            ": ", line.text));
  }
}

Status show_log(Invocation& invocation) {
  const host::LogQuery query = CARHOST_TRY(log_query(invocation));
  Car& car = invocation.car();
  CARHOST_TRY(car.connection());
  if (!invocation.has("follow")) {
    print_log(invocation, CARHOST_TRY(car.wait(host_of(invocation).get_log(query))));
    return {};
  }
  std::optional<Status> end;
  const Handle following =
      host_of(invocation)
          .watch_log(
              query, [&](const host::LogLines& log) { print_log(invocation, log); },
              {.on_interrupted = [] { std::fputs("carctl: the host is away; waiting for it\n", stderr); },
               .on_lost =
                   [](std::uint64_t /*count*/) { std::fputs("carctl: lines were lost here\n", stderr); },
               .on_end = [&](const Status& status) { end = status; }});
  car.run_until([&] { return end.has_value(); });
  return end.value_or(Status());
}

}  // namespace

Verbs log_verbs() {
  return {{"log [PLUGIN] [--level debug|info|warning|error] [--last N] [--follow]",
           "Shows the recent log; with --json, one object a line.", show_log,
           [](Invocation& invocation, std::string_view placeholder) -> Result<Words> {
             if (placeholder != "PLUGIN") return Words();
             return suggest_plugins(invocation, placeholder);
           }}};
}

}  // namespace carhost::carctl
