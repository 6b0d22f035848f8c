#include "config/plan.hpp"

#include <algorithm>

namespace carhost::config {
namespace {

constexpr runtime::Version kHostInterface{1, 0};

class Planner {
 public:
  Planner(const Lineup& lineup, const PlanInputs& inputs) : lineup_(lineup), inputs_(inputs) {}

  const Status& visit(const Role& role) {
    if (const auto known = verdicts_.find(role.name); known != verdicts_.end()) return known->second;
    Step step{role};
    path_.push_back(role.name);
    step.verdict = fill(step);
    path_.pop_back();
    plan.steps.push_back(step);
    return verdicts_[role.name] = step.verdict;
  }

  Plan plan;

 private:
  Status fill(Step& step) {
    const Role& role = step.role;
    CARHOST_TRY(inputs_.is_wanted(role));
    CARHOST_TRY(role.problem);
    const runtime::Descriptor& descriptor = role.package->descriptor;
    CARHOST_TRY(runtime::check_abi(descriptor));
    for (const runtime::InterfaceRef& need : descriptor.needs) CARHOST_TRY(meet(need, step));
    step.launch = CARHOST_TRY(inputs_.prepare(role));
    for (const std::string& interface : descriptor.identity().reach)
      step.launch.providers[interface] = providers_of(interface);
    return {};
  }

  std::vector<std::string> providers_of(const std::string& interface) const {
    const auto found = lineup_.providers.find(interface);
    return found == lineup_.providers.end() ? std::vector<std::string>() : found->second;
  }

  /// Every driver of a HAL is needed, so that a failed one never leaves the next to answer in its place.
  Status meet(const runtime::InterfaceRef& need, Step& step) {
    if (need.name == "host") return check_version(need, "host", kHostInterface);
    const std::vector<std::string> providers = providers_of(need.name);
    if (providers.empty() && runtime::is_hal(need.name)) {
      return unavailable("it needs '", need.name, "', and no manifest names a driver: [hal] ",
                         need.name.substr(4), " = [...]");
    }
    if (providers.empty()) return not_found("it needs '", need.name, "', which no installed plugin provides");
    for (const std::string& name : providers) {
      const Role& provider = *lineup_.find(name);
      if (const auto first = std::find(path_.begin(), path_.end(), name); first != path_.end()) {
        return invalid_argument("the needs form a cycle: ", join(std::vector(first, path_.end()), " -> "),
                                " -> ", name, "; move one of them to uses");
      }
      step.needs.push_back(name);
      const runtime::InterfaceRef* provided =
          provider.package ? provider.package->descriptor.provided(need.name) : nullptr;
      if (provided != nullptr) CARHOST_TRY(check_version(need, provider.id(), provided->version));
      const Status& verdict = visit(provider);
      if (!verdict)
        return unavailable("it needs '", name, "', which ",
                           verdict.code() == Code::DISABLED ? "is disabled" : "cannot start");
    }
    return {};
  }

  static Status check_version(const runtime::InterfaceRef& need, const std::string& provider,
                              runtime::Version offered) {
    if (offered.serves(need.version)) return {};
    const bool is_older = offered.major <= need.version.major;
    return make_error(Code::INCOMPATIBLE, "it needs ", need, ", but '", provider, "' provides ", offered,
                      ", which is too ", is_older ? "old" : "new");
  }

  const Lineup& lineup_;
  const PlanInputs& inputs_;
  std::map<std::string, Status> verdicts_;
  std::vector<std::string> path_;
};

}  // namespace

std::string Launch::difference_from(const Launch& old) const {
  if (image->descriptor().id != old.image->descriptor().id)
    return cat("'", image->descriptor().id, "' takes the place of '", old.image->descriptor().id, "'");
  if (image->build != old.image->build) return "its files changed";
  if (settings != old.settings) return "its settings changed";
  if (permissions != old.permissions) return "its permissions changed";
  if (providers != old.providers) return "its providers changed";
  // The host filters the log of a plugin inside it, so a new level needs no restart there.
  PluginOptions old_options = old.options;
  if (!options.is_isolated) old_options.log_level = options.log_level;
  return options == old_options ? "" : "its options changed";
}

const Step* Plan::find(const std::string& name) const {
  const auto found =
      std::find_if(steps.begin(), steps.end(), [&](const Step& step) { return step.role.name == name; });
  return found == steps.end() ? nullptr : &*found;
}

std::set<std::string> Plan::with_needs(std::set<std::string> names) const {
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    if (names.contains(step->role.name)) names.insert(step->needs.begin(), step->needs.end());
  }
  return names;
}

Plan make_plan(const Lineup& lineup, const PlanInputs& inputs) {
  Planner planner(lineup, inputs);
  for (const Role& role : lineup.roles) planner.visit(role);
  planner.plan.providers = lineup.providers;
  return std::move(planner.plan);
}

}  // namespace carhost::config
