// carctl telemetry. The service's other methods are verbs too, by way of its schema.
#include "record.hpp"

#include <carhost/command.hpp>
#include <carhost/file.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::telemetry {
namespace {

using command::Invocation;

Result<std::int32_t> integer_option(const Invocation& run, const char* name, std::int32_t fallback) {
  if (!run.has(name)) return fallback;
  const std::optional<std::int64_t> number = parse_integer(*run.option(name));
  if (number && *number >= 0 && *number <= INT32_MAX) return static_cast<std::int32_t>(*number);
  return command::bad_usage(cat("--", name, " takes a whole number, not '", *run.option(name), "'"));
}

Result<std::vector<Subscriber>> subscribers_in(const Invocation& run) {
  const std::string handler = run.option("handler").value_or("on_data");
  const std::optional<double> rate = parse_number(run.option("rate").value_or("0"));
  if (!rate) return command::bad_usage("--rate takes a number");
  std::vector<Subscriber> subscribers;
  for (const std::string& name :
       run.has("property") ? run.options.at("property") : std::vector<std::string>()) {
    const std::int32_t property = CARHOST_TRY(vehicle::parse_property(name));
    subscribers.push_back({handler, 0, Publisher::VEHICLE_PROPERTY, property, static_cast<float>(*rate)});
  }
  const std::int32_t pushed = CARHOST_TRY(integer_option(run, "pushed", 0));
  const std::int32_t interval = CARHOST_TRY(integer_option(run, "memory", 0));
  if (run.has("pushed"))
    subscribers.push_back({.handler = handler, .publisher = Publisher::PUSHED, .pushed_id = pushed});
  if (run.has("memory"))
    subscribers.push_back({.handler = handler, .publisher = Publisher::MEMORY, .interval_s = interval});
  if (subscribers.empty())
    return command::bad_usage("the script needs data: give --property, --pushed or --memory");
  return subscribers;
}

Status show_added(Invocation& run, Async<AddResult> adding) {
  const AddResult result = CARHOST_TRY(run.car().wait(std::move(adding)));
  if (result.status != AddStatus::SUCCEEDED) return invalid_argument(result.status, ": ", result.message);
  run.print(Json::object({{"status", result.status}}), cat(result.status));
  return {};
}

Status add(Invocation& run) {
  Config config{run.arguments[0]};
  config.version = CARHOST_TRY(integer_option(run, "config-version", 1));
  config.subscribers = CARHOST_TRY(subscribers_in(run));
  config.script = CARHOST_TRY(read_text_file(run.arguments[1]));
  return show_added(run, Proxy(run.car()).add(config));
}

Status add_android(Invocation& run) {
  const std::string bytes = CARHOST_TRY(read_file(run.arguments[1], CARHOST_MAX_MESSAGE_SIZE / 2));
  return show_added(run, Proxy(run.car()).add_android({run.arguments[0], {bytes.begin(), bytes.end()}}));
}

Status fetch(Invocation& run) {
  const Results results = CARHOST_TRY(run.car().wait(Proxy(run.car()).fetch({run.arguments[0]})));
  std::vector<Json> reports;
  std::string text = cat(results.status);
  for (const Record& report : results.reports) text += cat('\n', reports.emplace_back(json_of(report)));
  if (results.error)
    text += cat('\n', results.error->type, ": ", results.error->message, '\n', results.error->stack_trace);
  run.print(Json::object({{"status", results.status},
                          {"reports", reports},
                          {"error", results.error ? json_of(*results.error) : Json()}}),
            trim(text));
  return {};
}

Status push(Invocation& run) {
  const std::optional<std::int64_t> id = parse_integer(run.arguments[0]);
  if (!id || *id < INT32_MIN || *id > INT32_MAX) return command::bad_usage("ID is a whole number");
  const std::string& text = run.arguments[1];
  return run.car().wait(Proxy(run.car()).push({static_cast<std::int32_t>(*id), {text.begin(), text.end()}}));
}

}  // namespace
}  // namespace carhost::telemetry

int main(int argc, char** argv) {
  using namespace carhost;
  return command::run(
      "carctl telemetry",
      {{"add NAME SCRIPT [--config-version N] [--handler FUNCTION] [--property PROPERTY] [--rate HZ] "
        "[--pushed ID] "
        "[--memory SECONDS]",
        "Runs a Lua file's function, on_data by default, on vehicle properties, pushed data or memory "
        "snapshots.",
        &telemetry::add},
       {"add-android NAME FILE", "Adds one of Android's binary MetricsConfig files.",
        &telemetry::add_android},
       {"fetch NAME", "Prints a config's reports or its error, and erases them.", &telemetry::fetch},
       {"push ID TEXT", "Gives data to the scripts that subscribe to that id.", &telemetry::push}},
      argc, argv);
}
