// carctl app: the installed apps, their windows, and why one is blocked.
#include <carhost/command.hpp>
#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/package.hpp>

#include <algorithm>

namespace carhost::package {
namespace {
using command::Invocation;

/// Apps choose their own ids and titles, so those reach a terminal only in quotes.
std::string quoted(const std::string& text) { return to_text(Json(text)); }

Status list_apps(Invocation& call) {
  const Activities all = CARHOST_TRY(call.car().wait(Proxy(call.car()).list()));
  std::vector<Json> items;
  std::vector<std::vector<std::string>> rows{{"ACTIVITY", "OPTIMISED", "TITLE"}};
  for (const Activity& each : all.activities) {
    items.push_back(Json::object({{"name", each.name},
                                  {"title", each.title},
                                  {"app_id", each.app_id},
                                  {"optimised", each.optimised},
                                  {"reason", each.reason}}));
    rows.push_back({each.name, each.optimised ? "yes" : "no", quoted(each.title)});
  }
  std::string text = command::align(rows);
  for (const std::string& fault : all.faults) text += cat("\nnot read: ", fault);
  call.print(items, text);
  return {};
}

Status explain_app(Invocation& call) {
  const std::string& name = call.arguments[0];
  const Proxy packages(call.car());
  Verdict verdict = CARHOST_TRY(call.car().wait(packages.check({name})));
  const Blocks all = CARHOST_TRY(call.car().wait(packages.blocked()));
  std::vector<std::int32_t> ports;
  for (const Block& block : all.blocks) {
    if (block.app_id != name && block.activity != name && block.activity != name + "/main") continue;
    verdict.reason = block.reason;
    if (!contains(ports, block.port)) ports.push_back(block.port);
  }
  std::string text = cat(name, verdict.optimised ? " is optimised: " : " is not optimised: ", verdict.reason);
  if (!ports.empty())
    text +=
        cat("\nIt is blocked on display ", join(ports), ", where UX restrictions allow only optimised apps.");
  call.print(
      Json::object({{"optimised", verdict.optimised}, {"reason", verdict.reason}, {"blocked_on", ports}}),
      text);
  return {};
}

Status list_windows(Invocation& call) {
  const activity::Tasks all = CARHOST_TRY(call.car().wait(activity::Proxy(call.car()).tasks({.all = true})));
  std::vector<Json> items;
  std::vector<std::vector<std::string>> rows{{"TASK", "DISPLAY", "PID", "STATE", "APP ID", "TITLE"}};
  for (const activity::Task& task : all.tasks) {
    items.push_back(Json::object({{"id", task.id},
                                  {"display", task.port},
                                  {"pid", task.pid},
                                  {"app_id", task.app_id},
                                  {"title", task.title},
                                  {"visible", task.visible},
                                  {"focused", task.focused},
                                  {"covered", task.covered}}));
    const char* shown = task.visible ? "visible" : "hidden";
    rows.push_back({cat(task.id), cat(task.port), cat(task.pid), task.covered ? "covered" : shown,
                    quoted(task.app_id), quoted(task.title)});
  }
  call.print(items, command::align(rows));
  return {};
}

Status launch_app(Invocation& call) {
  activity::Launch request{.name = call.arguments[0]};
  if (const auto display = call.option("display")) {
    const std::int64_t port = parse_integer(*display).value_or(-1);
    if (port < 0 || port > 255) return command::bad_usage("--display takes a port from 0 to 255");
    request.port = static_cast<std::int32_t>(port);
  }
  return call.car().wait(activity::Proxy(call.car()).launch(request));
}
}  // namespace
}  // namespace carhost::package

int main(int argc, char** argv) {
  using namespace carhost::package;
  return carhost::command::run(
      "carctl app",
      {{"list", "List the installed apps", &list_apps},
       {"why APP", "Say why an app is optimised or not, and where it is blocked", &explain_app},
       {"windows", "List the windows of all displays", &list_windows},
       {"launch APP [--display PORT]", "Start an app, or raise its window", &launch_app}},
      argc, argv);
}
