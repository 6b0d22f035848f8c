// carctl power. The service's other methods are verbs too, by way of its schema.
#include "policy_file.hpp"

#include <carhost/command.hpp>

namespace carhost::power {
namespace {

using command::Invocation;
using Rows = std::vector<std::vector<std::string>>;

std::string seconds(std::int64_t ms) { return cat(ms / 1000, '.', cat(1000 + ms % 1000).substr(1), " s"); }

Status show_history(Invocation& run) {
  const History history = CARHOST_TRY(run.car().wait(Proxy(run.car()).history()));
  std::vector<Json> entries;
  Rows rows{{"SINCE BOOT", "KIND", "EVENT"}};
  for (const HistoryEntry& entry : history.entries) {
    entries.push_back(Json::object({{"time_ms", entry.time_ms}, {"kind", entry.kind}, {"text", entry.text}}));
    rows.push_back({seconds(entry.time_ms), entry.kind, entry.text});
  }
  run.print(entries, command::align(rows));
  return {};
}

Status show_waiting(Invocation& run) {
  const PowerStatus status = CARHOST_TRY(run.car().wait(Proxy(run.car()).get()));
  std::string text = cat(status.state, ": waiting for nobody");
  if (!status.waiting_for.empty()) {
    text = cat(status.state, ": waiting for at most ", seconds(status.remaining_ms), " more for\n  ",
               join(status.waiting_for, "\n  "));
  } else if (status.stage == Stage::WAIT_FOR_VHAL || status.stage == Stage::WAIT_FOR_FINISH) {
    text = cat(status.state, ": waiting for the vehicle to send ",
               status.stage == Stage::WAIT_FOR_VHAL ? "ON" : "FINISHED");
  }
  run.print(Json::object({{"state", status.state},
                          {"stage", status.stage},
                          {"waiting_for", status.waiting_for},
                          {"remaining_ms", status.remaining_ms}}),
            text);
  return {};
}

std::vector<std::string> names_of(const std::vector<Component>& components, const PolicyList& list) {
  std::vector<std::string> names;
  for (const Component component : components) {
    names.push_back(cat(component));
    for (const CustomComponent& custom : list.custom_components) {
      if (custom.value == static_cast<int>(component)) names.back() = custom.name;
    }
  }
  return names;
}

void print_policies(const Invocation& run, const PolicyList& list) {
  const auto mark = [](const std::string& id, const std::string& current) {
    return id == current ? "* " : "  ";
  };
  std::vector<Json> policies;
  std::string text = "Policies";
  for (const Policy& policy : list.policies) {
    const auto on = names_of(policy.on, list);
    const auto off = names_of(policy.off, list);
    policies.push_back(Json::object({{"id", policy.id}, {"on", on}, {"off", off}}));
    text += cat('\n', mark(policy.id, list.current_policy), policy.id,
                policy.id == list.pending_policy ? " (pending)" : "");
    if (!on.empty()) text += cat("\n      on:  ", join(on, " "));
    if (!off.empty()) text += cat("\n      off: ", join(off, " "));
  }
  std::vector<Json> groups;
  Rows rows{{"Groups", "WAIT_FOR_VHAL", "ON"}};
  for (const PolicyGroup& group : list.groups) {
    groups.push_back(
        Json::object({{"id", group.id}, {"wait_for_vhal", group.wait_for_vhal}, {"on", group.on}}));
    rows.push_back({mark(group.id, list.current_group) + group.id,
                    group.wait_for_vhal.empty() ? "-" : group.wait_for_vhal,
                    group.on.empty() ? "-" : group.on});
  }
  if (!groups.empty()) text += "\n\n" + command::align(rows);
  if (!list.file_error.empty()) text += "\n\nThe policy file was refused: " + list.file_error;
  run.print(Json::object({{"policies", policies},
                          {"groups", groups},
                          {"current_policy", list.current_policy},
                          {"current_group", list.current_group},
                          {"pending_policy", list.pending_policy},
                          {"file_error", list.file_error}}),
            text);
}

Status show_policies(Invocation& run) {
  print_policies(run, CARHOST_TRY(run.car().wait(Proxy(run.car()).list_policies())));
  return {};
}

Status check_file(Invocation& run) {
  const Result<PolicyCatalog> catalog = read_policy_file(run.arguments[0]);
  if (!catalog) return command::bad_usage(catalog.error().message);
  print_policies(run, catalog->list());
  return {};
}

Status ask_for(Invocation& run, Target target) {
  const Proxy power(run.car());
  if (const auto text = run.option("wake-after")) {
    const auto time = parse_integer(*text);
    if (!time || *time < 1 || *time > INT32_MAX)
      return command::bad_usage(cat("--wake-after takes seconds, not '", *text, "'"));
    if (run.has("now")) return command::bad_usage("the vehicle gets no wake-up time with --now");
    if (CARHOST_TRY(run.car().wait(power.schedule_wake_up({static_cast<int>(*time)}))).seconds == 0) {
      return unavailable("the vehicle has no wake-up timer");
    }
  }
  CARHOST_TRY(run.car().wait(power.request_shutdown({target, run.has("now")})));
  run.print(Json::object({{"target", target}, {"immediately", run.has("now")}}),
            cat("asked the vehicle for ", target));
  return {};
}

command::Verb request_verb(const char* name, const char* summary, Target target) {
  return {cat(name, " [--now] [--wake-after SECONDS]"),
          cat("Asks the vehicle ", summary, "; --now skips garage mode"),
          [target](Invocation& run) { return ask_for(run, target); }};
}

}  // namespace
}  // namespace carhost::power

int main(int argc, char** argv) {
  using namespace carhost::power;
  return carhost::command::run(
      "carctl power",
      {{"history", "Shows the latest requests, states, reports and policies", &show_history},
       {"waiting", "Shows whom the present state is waiting for", &show_waiting},
       {"policies", "Lists the power policies and groups; * marks the present ones", &show_policies},
       {"check FILE", "Reads a power_policy.xml without a host, and lists what it gives", &check_file},
       request_verb("sleep", "for deep sleep", Target::SLEEP),
       request_verb("hibernate", "for hibernation", Target::HIBERNATE),
       request_verb("shutdown", "to power the system off", Target::OFF)},
      argc, argv);
}
