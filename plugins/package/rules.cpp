#include "rules.hpp"

#include <carhost/apps.hpp>

#include <algorithm>

namespace carhost::package {

Rules::Rules(const Settings& settings)
    : region(settings.region),
      settings_(settings),
      allowed_(split(cat(settings.activity_allowlist, ',', settings.system_activity_allowlist), ',')),
      denied_(split(settings.activity_denylist, ',')) {}

Verdict Rules::judge(const Name& name, const hal::apps::Scene& scene) const {
  if (name == blocking_activity()) return {true, "it is the blocking activity"};
  if (contains(bypasses, name)) return {true, "it has a temporary bypass"};
  if (shows_dialog(name.app, scene)) return {false, "it is a template app with a second window open"};
  if (const auto verdict = by_policies(name)) return *verdict;
  return by_lists(name);
}

Verdict Rules::judge(const hal::apps::Window& window, const hal::apps::Scene& scene) const {
  if (window.app_id == hal::apps::kCoverAppId || window.app_id == hal::apps::kBlankAppId) {
    return {true, "it is carhost's own cover"};
  }
  if (const auto name = catalog.match(window.app_id)) return judge(*name, scene);
  return {false, cat("no desktop entry has the app id '", window.app_id, "'")};
}

Verdict Rules::judge_service(const std::string& app) const {
  const App* installed = catalog.find(app);
  if (installed == nullptr) return {false, "it is not installed"};
  Verdict verdict;
  for (const EntryPoint& point : installed->activities) {
    const Name name{app, point.name};
    verdict = by_policies(name).value_or(by_lists(name));
    if (verdict.optimised) break;
  }
  return verdict;
}

std::optional<Name> Rules::blocking_activity() const {
  const Name name = Name::of(settings_.blocking_activity);
  if (catalog.find(name) == nullptr || catalog.find(name.app)->origin != Origin::SYSTEM) return {};
  return name;
}

std::optional<Verdict> Rules::by_policies(const Name& name) const {
  std::optional<Verdict> verdict;
  for (const auto& [client, policy] : policies) {
    if (std::ranges::count(policy.deny, name.app, &PolicyEntry::app) > 0) {
      return Verdict{false, cat("the policy of ", client, " denies it")};
    }
    for (const PolicyEntry& entry : policy.allow) {
      // Policies are stored, so the app may have been replaced since.
      if (entry.app != name.app || !counts(entry)) continue;
      if (entry.activities.empty() || contains(entry.activities, name.activity)) {
        verdict = Verdict{true, cat("the policy of ", client, " allows it")};
      }
    }
  }
  return verdict;
}

Verdict Rules::by_lists(const Name& name) const {
  const EntryPoint* point = catalog.find(name);
  if (point == nullptr) return {false, "it is not installed"};
  const App& app = *catalog.find(name.app);
  if (app.origin == Origin::OTHER) return {false, cat(app.path, " is not in a system folder")};
  if (contains(denied_, name.app) || contains(denied_, cat(name)))
    return {false, "it is on activity_denylist"};
  if (contains(allowed_, name.app) || contains(allowed_, cat(name))) return {true, "it is on an allow list"};
  if (!point->declares_optimised) return {false, cat(app.path, " lacks X-Carhost-DistractionOptimized=true")};
  if (app.origin != Origin::SYSTEM) return {false, cat(app.path, " is not in a system folder")};
  const auto& regions = point->regions;
  if (region.empty() || regions.empty() || contains(regions, region) || contains(regions, "all") ||
      contains(regions, "android.car.drivingsafetyregion.all")) {
    return {true, cat(app.path, " declares it")};
  }
  return {false, cat("it is optimised for ", join(regions), ", and the region is ", region)};
}

bool Rules::shows_dialog(const std::string& app, const hal::apps::Scene& scene) const {
  const App* installed = catalog.find(app);
  if (!settings_.prevent_template_dialogs || installed == nullptr || !installed->is_template) return false;
  return std::ranges::any_of(scene.windows, [&](const hal::apps::Window& window) {
    return catalog.match(window.app_id).value_or(Name{}).app == app &&
           std::ranges::count(scene.windows, window.pid, &hal::apps::Window::pid) > 1;
  });
}

bool Rules::counts(const PolicyEntry& entry) const {
  const App* app = catalog.find(entry.app);
  if (app == nullptr) return false;
  const bool is_meant =
      (entry.system_app && app->origin == Origin::SYSTEM) || contains(entry.execs, app->exec);
  return is_meant && (entry.min_version == 0 || entry.min_version < app->version) &&
         (entry.max_version == 0 || app->version < entry.max_version);
}

Result<Policy> Rules::changed_policy(const std::string& client, const Policy& request) const {
  if (request.add && request.remove) return invalid_argument("a policy cannot both add and remove");
  Policy policy;
  if ((request.add || request.remove) && policies.contains(client)) policy = policies.at(client);
  for (const auto list : {&Policy::allow, &Policy::deny}) {
    for (const PolicyEntry& entry : request.*list) {
      if (!request.remove && !counts(entry)) continue;
      std::erase_if(policy.*list, [&entry](const PolicyEntry& old) { return old.app == entry.app; });
      if (!request.remove) (policy.*list).push_back(entry);
    }
  }
  return policy;
}

}  // namespace carhost::package
