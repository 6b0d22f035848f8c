// What an operator can change on a running car.
#include "daemon/conductor.hpp"

#include "daemon/logs.hpp"

namespace carhost::daemon {
namespace {

Result<host::Report> report_of(const Supervisor::Outcome& outcome, bool is_persistent) {
  for (const std::string& change : outcome.changes) log(CARHOST_INFO, change);
  if (outcome.failures.empty()) return host::Report{outcome.changes, is_persistent};
  std::vector<std::string> lines;
  for (const auto& [name, error] : outcome.failures) lines.push_back(cat(name, " did not start: ", error));
  lines.insert(lines.end(), outcome.changes.begin(), outcome.changes.end());
  return Error{Code::FAILED, join(lines, "\n")};
}

std::string grants_as_text(const config::Manifest& manifest) {
  std::string text;
  for (const config::Grant& grant : manifest.grants) {
    text += cat('\n', config::holder_text(grant));
    for (const config::Named& permission : grant.permissions) text += cat(' ', permission.name);
  }
  return text;
}

std::string chosen_for(const config::Manifest& manifest, const std::string& service) {
  const auto found = manifest.services.find(service);
  return found == manifest.services.end() ? service : found->second.name;
}

}  // namespace

Status Conductor::check_harmless(const config::Plan& next) const {
  for (const config::Step& step : next.steps) {
    if (!config::is_fault(step.verdict) || supervisor_.plan().find(step.role.name) == nullptr) continue;
    if (supervisor_.health_of(step.role.name))
      return make_error(Code::FAILED, "nothing was changed, since ", step.role.name,
                        " could not run: ", step.verdict.error());
  }
  return {};
}

std::vector<std::string> Conductor::stranded_by(const config::Plan& next) const {
  std::vector<std::string> names;
  for (const config::Step& step : next.steps) {
    if (step.verdict.code() == Code::UNAVAILABLE && supervisor_.health_of(step.role.name))
      names.push_back(step.role.id());
  }
  return names;
}

Async<host::FeatureOutcome> Conductor::change_feature(host::FeatureChange change) {
  const Handle turn = CO_TRY(take_turn());
  const config::Lineup current = lineup();
  const config::FeatureRules rules(current, setup_.manifest, overrides_.veto);
  const config::FeatureRules::Verdict verdict = rules.judge(change, overrides_.choices, memory_.choices());
  if (!verdict.to_store) co_return verdict.outcome;

  const bool acts_now = change.now && verdict.outcome.result == host::FeatureResult::SUCCESS;
  if (acts_now) {
    config::Overrides next = overrides_;
    next.choices[verdict.feature] = *verdict.to_store;
    const std::vector<std::string> stranded = stranded_by(planning_.plan(setup_, next));
    if (!stranded.empty()) {
      co_return host::FeatureOutcome{
          host::FeatureResult::IN_USE,
          cat("that would stop what these running plugins need: ", join(stranded))};
    }
  }
  CO_TRY(memory_.set_choice(verdict.feature, *verdict.to_store));
  log(CARHOST_INFO, verdict.outcome.message);
  if (!acts_now) co_return verdict.outcome;

  overrides_.choices[verdict.feature] = *verdict.to_store;
  CO_TRY(supervisor_.apply(plan()));
  const Status health = supervisor_.health_of(rules.find(verdict.feature)->name);
  if (change.enable && !health && holds_.empty())
    co_return make_error(Code::FAILED, verdict.feature,
                         " is switched on, but does not run: ", health.error());
  co_return verdict.outcome;
}

Async<host::Report> Conductor::run_from(config::Role role, config::PackagePtr package) {
  const config::Swaps before = overrides_.swaps;
  overrides_.swaps[role.name] = package;
  config::Plan next = plan();
  Status status = next.find(role.name)->verdict;
  if (status) status = check_harmless(next);
  if (const auto stranded = stranded_by(next); status && !stranded.empty())
    status = unavailable("that would stop ", join(stranded));
  if (!status) {
    overrides_.swaps = before;
    co_return make_error(Code::FAILED, "'", package->descriptor.id, "' cannot serve as ", role.name, ": ",
                         status.error());
  }

  const Supervisor::Outcome outcome = CO_TRY(supervisor_.apply(std::move(next), role.name));
  const bool is_swap = !role.package || role.package->descriptor.path != package->descriptor.path;
  if (outcome.failures.contains(role.name) && (is_swap || supervisor_.health_of(role.name))) {
    overrides_.swaps = before;
    CO_TRY(supervisor_.apply(plan()));
  }
  if (!outcome.failures.contains(role.name) && !supervisor_.health_of(role.name))
    co_return supervisor_.health_of(role.name).error().within(role.name + " did not start");
  const config::PackagePtr installed = setup_.catalog.find(package->descriptor.id);
  const bool is_in_manifest = installed && installed->descriptor.path == package->descriptor.path &&
                              chosen_for(setup_.manifest, role.name) == package->descriptor.id;
  co_return report_of(outcome, is_in_manifest);
}

Async<host::Report> Conductor::restart(std::string name) {
  const Handle turn = CO_TRY(take_turn());
  const config::Role role = CO_TRY(find_role(name));
  CO_TRY(role.problem);
  const config::PackagePtr package =
      CO_TRY(config::read_package(role.package->descriptor.path, role.package->is_built_in));
  co_return CO_AWAIT(run_from(role, package));
}

Async<host::Report> Conductor::swap(host::Swap swap) {
  const Handle turn = CO_TRY(take_turn());
  const config::Role role = CO_TRY(find_role(swap.service));
  if (!swap.descriptor.starts_with('/'))
    co_return invalid_argument("'", swap.descriptor, "' is not an absolute path");
  const config::PackagePtr package = CO_TRY(config::read_package(swap.descriptor));
  for (const config::Step& step : supervisor_.plan().steps) {
    if (step.role.name != role.name && step.role.id() == package->descriptor.id) {
      co_return invalid_argument("a plugin with the id '", step.role.id(), "' serves as ", step.role.name,
                                 " already");
    }
  }
  co_return CO_AWAIT(run_from(role, package));
}

Async<host::Report> Conductor::clear(std::string name) {
  const Handle turn = CO_TRY(take_turn());
  std::string id = name;
  if (!overrides_.quarantine.contains(id)) id = CO_TRY(find_role(name)).id();
  if (!overrides_.quarantine.contains(id))
    co_return host::Report{{cat("no crash of ", id, " is on record")}, true};
  CO_TRY(memory_.set_quarantine(id, ""));
  overrides_.quarantine.erase(id);
  Supervisor::Outcome outcome = CO_TRY(supervisor_.apply(plan()));
  outcome.changes.insert(outcome.changes.begin(), cat("forgot the crash of ", id));
  co_return report_of(outcome, true);
}

Async<host::Report> Conductor::reset(std::string name) {
  const Handle turn = CO_TRY(take_turn());
  const config::Role role = CO_TRY(find_role(name));
  config::Plan without = plan();
  for (config::Step& step : without.steps) {
    if (step.role.name == role.name) step.verdict = make_error(Code::STARTING, "its state is being erased");
  }
  CO_TRY(supervisor_.apply(std::move(without)));
  const Status erased = CO_AWAIT(platform_.state.erase(role.id()));
  Supervisor::Outcome outcome = CO_TRY(supervisor_.apply(plan()));
  CO_TRY(erased);
  outcome.changes.insert(outcome.changes.begin(), cat("erased the stored state of ", role.id()));
  co_return report_of(outcome, true);
}

Async<host::Report> Conductor::reload() {
  const Handle turn = CO_TRY(take_turn());
  auto loaded = config::load_setup(sources_);
  if (!loaded) co_return invalid_argument(loaded.error());

  // A swap lasts until the manifest makes another choice for the service. A mere restart yields to the files.
  config::Overrides overrides = overrides_;
  for (const auto& swapped : overrides_.swaps) {
    const config::PackagePtr installed = loaded->catalog.find(chosen_for(loaded->manifest, swapped.first));
    const bool is_installed_one = installed && installed->descriptor.path == swapped.second->descriptor.path;
    const bool is_chosen_anew =
        chosen_for(loaded->manifest, swapped.first) != chosen_for(setup_.manifest, swapped.first);
    if (is_installed_one || is_chosen_anew) {
      overrides.swaps.erase(swapped.first);
    } else {
      overrides.swaps[swapped.first] = std::make_shared<config::Package>(*swapped.second);
    }
  }
  for (const config::Catalog::Reject& reject : loaded->catalog.rejects) {
    for (const config::Step& step : supervisor_.plan().steps) {
      if (!supervisor_.health_of(step.role.name) || step.role.package->descriptor.folder != reject.folder)
        continue;
      co_return invalid_argument(reject.why);
    }
  }
  const config::Plan trial = planning_.plan(*loaded, overrides);
  CO_TRY(check_harmless(trial));
  CO_TRY(config::check_required(*loaded, trial, [](const config::Step& step) { return step.verdict; }));

  const bool grants_changed = grants_as_text(loaded->manifest) != grants_as_text(setup_.manifest);
  setup_ = std::move(*loaded);
  overrides_ = std::move(overrides);
  supervisor_.forget_refusals();
  on_reloaded_(setup_);
  if (grants_changed) supervisor_.tell_all(CARHOST_GRANTS_CHANGED);
  Supervisor::Outcome outcome = CO_TRY(supervisor_.apply(plan()));
  log_warnings(supervisor_.plan());
  if (grants_changed) outcome.changes.emplace_back("applied the changed grants");
  for (const std::string& line : setup_.unknown_names) outcome.changes.push_back("warning: " + line);
  if (outcome.changes.empty() && outcome.failures.empty())
    outcome.changes.emplace_back("no plugin was affected");
  co_return report_of(outcome, true);
}

}  // namespace carhost::daemon
