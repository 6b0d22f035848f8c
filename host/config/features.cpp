#include "config/features.hpp"

namespace carhost::config {
namespace {

using host::FeatureResult;

bool is_switchable(const Role& role) {
  return role.kind == runtime::PluginKind::OPTIONAL || role.kind == runtime::PluginKind::EXPERIMENTAL;
}

bool is_called(const Role& role, std::string_view name) {
  return role.feature == name || contains(role.aliases, name);
}

const Named* listed(const std::vector<Named>& list, const Role& role) {
  for (const Named& entry : list) {
    if (is_called(role, entry.name)) return &entry;
  }
  return nullptr;
}

Choice choice_for(const Role& role, const Choices& choices) {
  const auto found = choices.find(role.feature);
  return found == choices.end() ? Choice::NONE : found->second;
}

}  // namespace

FeatureRules::FeatureRules(const Lineup& lineup, const Manifest& manifest, const feature_veto::Veto& veto)
    : lineup_(lineup), manifest_(manifest), veto_(veto) {
  for (const Role& role : lineup_.roles) {
    if (role.feature.empty()) continue;
    by_name_.emplace(role.feature, &role);
    for (const std::string& alias : role.aliases) by_name_.emplace(alias, &role);
  }
}

const Role* FeatureRules::find(std::string_view name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

std::vector<std::string> FeatureRules::names() const {
  std::vector<std::string> all;
  all.reserve(by_name_.size());
  for (const auto& entry : by_name_) all.push_back(entry.first);
  return all;
}

Decision FeatureRules::permit(const Role& role) const {
  if (role.kind == runtime::PluginKind::EXPERIMENTAL && !manifest_.development) {
    return {false, "it is experimental, and the manifest does not say development = true"};
  }
  if (const Named* entry = listed(manifest_.disabled, role))
    return {false, "in features.disabled at " + entry->where};
  const Named* entry = listed(manifest_.allowed, role);
  if (entry == nullptr) {
    return {false, manifest_.allowed_at.empty() ? "no manifest has it in features.allowed"
                                                : "not in features.allowed at " + manifest_.allowed_at};
  }
  for (const std::string& name : veto_.features) {
    if (is_called(role, name)) return {false, "vetoed by " + veto_.source};
  }
  return {true, "in features.allowed at " + entry->where};
}

Decision FeatureRules::decide_alone(const Role& role, const Choices& choices) const {
  if (!is_switchable(role)) return {true, cat("it is ", role.kind)};
  const Choice choice = choice_for(role, choices);
  Decision permitted = permit(role);
  if (!permitted.enabled && choice == Choice::FORCED && manifest_.development) {
    return {true, "forced on by the operator, though " + permitted.reason};
  }
  if (!permitted.enabled || choice == Choice::NONE) return permitted;
  if (choice == Choice::OFF) return {false, "switched off by the operator"};
  return {true, "switched on by the operator, and " + permitted.reason};
}

Decision FeatureRules::decide(const Role& role, const Choices& choices) const {
  Decision decision = decide_alone(role, choices);
  for (const std::string& name : role.conflicts) {
    const Role* rival = find(name);
    if (decision.enabled && rival != nullptr && rival != &role && decide_alone(*rival, choices).enabled) {
      return {false, cat("it conflicts with ", rival->feature, ", which is on")};
    }
  }
  return decision;
}

std::vector<host::Feature> FeatureRules::list(const Choices& applied, const Choices& stored) const {
  std::vector<host::Feature> features;
  for (const auto& [name, role] : by_name_) {
    const Decision now = decide(*role, applied);
    const Decision next = decide(*role, stored);
    host::Feature feature{name, cat(role->kind), now.enabled, {}, now.reason, role->id()};
    if (next.enabled != now.enabled) {
      feature.pending = next.enabled ? "enable" : "disable";
      feature.reason += "; from the next start: " + next.reason;
    }
    if (name != role->feature) {
      feature.kind = "alias";
      feature.reason = cat("an alias of ", role->feature, ": ", feature.reason);
    }
    features.push_back(std::move(feature));
  }
  return features;
}

FeatureRules::Verdict FeatureRules::judge(const host::FeatureChange& change, const Choices& applied,
                                          const Choices& stored) const {
  const Role* role = find(change.name);
  if (role == nullptr) {
    const std::string near = nearest(change.name, names());
    return {{FeatureResult::NOT_EXISTING, cat("there is no feature '", change.name, "'",
                                              near.empty() ? "" : "; the nearest is '" + near + "'")}};
  }
  const std::string& name = role->feature;
  if (!is_switchable(*role)) return {{FeatureResult::MANDATORY, name + " is mandatory"}};

  Choice wanted = change.enable ? Choice::ON : Choice::OFF;
  if (change.enable && !permit(*role).enabled &&
      (change.force || choice_for(*role, applied) == Choice::FORCED))
    wanted = Choice::FORCED;
  Choices next = change.now ? applied : stored;
  next[name] = wanted;
  if (const Decision then = decide(*role, next); change.enable && !then.enabled) {
    const bool force_is_void = change.force && !manifest_.development;
    return {{FeatureResult::NOT_ALLOWED, cat(name, " is not allowed: ", then.reason,
                                             force_is_void ? "; --force needs development = true" : "")}};
  }

  const char* state = change.enable ? "on" : "off";
  if (decide(*role, applied).enabled != change.enable) {
    return {{FeatureResult::SUCCESS,
             cat(name, " is ", state, change.now ? " now and" : "", " from the next start")},
            name,
            wanted};
  }
  if (decide(*role, stored).enabled == change.enable)
    return {{FeatureResult::ALREADY_IN_THE_STATE, cat(name, " is ", state, " already")}};
  const bool own_request_is_pending = choice_for(*role, stored) != choice_for(*role, applied);
  return {{FeatureResult::ALREADY_IN_THE_STATE,
           cat(name, " is ", state, " already; the pending change is cancelled")},
          name,
          own_request_is_pending ? choice_for(*role, applied) : wanted};
}

Status FeatureRules::check_manifest() const {
  std::vector<std::string> problems;
  for (const auto* list : {&manifest_.allowed, &manifest_.disabled}) {
    for (const Named& entry : *list) {
      const Role* role = find(entry.name);
      if (role == nullptr || is_switchable(*role)) continue;
      problems.push_back(
          cat(entry.where, ": '", entry.name, "' is mandatory, so it is always on; remove it from the list"));
    }
  }
  return problems.empty() ? Status() : invalid_argument(join(problems, "\n"));
}

std::vector<std::string> FeatureRules::unknown_names() const {
  std::vector<std::string> lines;
  for (const auto* list : {&manifest_.allowed, &manifest_.disabled}) {
    for (const Named& entry : *list) {
      if (find(entry.name) != nullptr) continue;
      const Role* plugin = lineup_.find(entry.name);
      const std::string hint =
          did_you_mean(plugin != nullptr && !plugin->feature.empty() ? plugin->feature : entry.name, names());
      lines.push_back(cat(entry.where, ": no installed plugin has the feature '", entry.name, "'", hint));
    }
  }
  return lines;
}

}  // namespace carhost::config
