#include "carctl/verbs.hpp"

namespace carhost::carctl {
namespace {

Json feature_json(const host::Feature& feature) {
  return Json::object({{"name", feature.name},
                       {"kind", feature.kind},
                       {"enabled", feature.enabled},
                       {"pending", text_or_null(feature.pending)},
                       {"reason", feature.reason},
                       {"plugin", feature.plugin}});
}

std::string feature_state(const host::Feature& feature) {
  return cat(feature.enabled ? "on" : "off",
             feature.pending.empty() ? "" : " (" + feature.pending + " pending)");
}

Status list_features(Invocation& invocation) {
  const host::FeatureList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).list_features()));
  Rows rows = {{"FEATURE", "KIND", "STATE", "REASON"}};
  std::vector<Json> features;
  for (const host::Feature& feature : list.features) {
    rows.push_back({feature.name, feature.kind, feature_state(feature), feature.reason});
    features.push_back(feature_json(feature));
  }
  invocation.print(features, command::align(rows));
  return {};
}

Status explain_feature(Invocation& invocation) {
  const host::FeatureList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).list_features()));
  const std::string& name = invocation.arguments[0];
  std::vector<std::string> names;
  for (const host::Feature& feature : list.features) {
    names.push_back(feature.name);
    if (feature.name != name) continue;
    invocation.print(feature_json(feature), cat(name, " is ", feature_state(feature), ": ", feature.reason));
    return {};
  }
  return not_found("there is no feature '", name, "'", did_you_mean(name, names));
}

Status switch_feature(Invocation& invocation, bool enable) {
  const host::FeatureChange change{invocation.arguments[0], enable, invocation.has("now"),
                                   invocation.has("force")};
  const host::FeatureOutcome outcome =
      CARHOST_TRY(invocation.car().wait(host_of(invocation).change_feature(change, kOperation)));
  invocation.print(Json::object({{"result", outcome.result}, {"message", outcome.message}}),
                   cat(outcome.result, ": ", outcome.message));
  const bool is_done = outcome.result == host::FeatureResult::SUCCESS ||
                       outcome.result == host::FeatureResult::ALREADY_IN_THE_STATE;
  return is_done ? Status() : silent_failure();
}

Result<Words> suggest_features(Invocation& invocation, std::string_view /*placeholder*/) {
  const host::FeatureList list =
      CARHOST_TRY(invocation.car().wait(host_of(invocation).list_features(command::kWhileTyping)));
  Words names;
  for (const host::Feature& feature : list.features) names.push_back(feature.name);
  return names;
}

}  // namespace

Verbs feature_verbs() {
  return {{"feature list", "Lists every feature, with its state and the reason.", list_features},
          {"feature why NAME", "Names the manifest line, veto or operator's choice that decided.",
           explain_feature, suggest_features},
          {"feature enable NAME [--now] [--force]",
           "Switches a feature on from the next start, or --now.\n--force overrides the manifest and the "
           "veto, in development only.",
           [](Invocation& invocation) { return switch_feature(invocation, true); }, suggest_features},
          {"feature disable NAME [--now]", "Switches a feature off from the next start, or --now.",
           [](Invocation& invocation) { return switch_feature(invocation, false); }, suggest_features}};
}

}  // namespace carhost::carctl
