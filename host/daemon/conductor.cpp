// The host's own start and stop, and what all operations share.
#include "daemon/conductor.hpp"

#include "daemon/crash_guard.hpp"
#include "daemon/logs.hpp"

namespace carhost::daemon {
namespace {

constexpr Duration kVetoTimeout = 3s;

std::vector<std::string> veto_providers(const config::Plan& plan) {
  const auto found = plan.providers.find(std::string(feature_veto::Proxy::kInterface));
  return found == plan.providers.end() ? std::vector<std::string>() : found->second;
}

/// The plan in which all but these plugins and their needs wait for later in the start.
config::Plan only(config::Plan plan, std::set<std::string> names) {
  names = plan.with_needs(std::move(names));
  for (config::Step& step : plan.steps) {
    if (!names.contains(step.role.name)) step.verdict = make_error(Code::STARTING, "the host is starting");
  }
  return plan;
}

}  // namespace

Conductor::Conductor(Platform& platform, Context& context, config::Sources sources, config::Setup setup,
                     Callback<void(const config::Setup&)> on_reloaded)
    : platform_(platform),
      context_(context),
      sources_(std::move(sources)),
      setup_(std::move(setup)),
      on_reloaded_(std::move(on_reloaded)),
      memory_(context.store()),
      overrides_{memory_.choices(), memory_.last_veto(), {}, memory_.quarantine()},
      supervisor_(platform, context) {}

Async<Handle> Conductor::take_turn() {
  Handle turn = CO_TRY(turns_.take());
  // A plugin that asked for the operation is still on the stack, and may be the one to be destroyed.
  CO_TRY(context_.sleep({}));
  if (is_stopping_) co_return make_error(Code::STARTING, "the host is stopping");
  co_return std::move(turn);
}

config::Plan Conductor::plan() {
  config::Plan plan = planning_.plan(setup_, overrides_);
  if (holds_.empty()) return plan;
  std::set<std::string> spared;
  for (const auto& hold : holds_) spared.insert(hold.second.begin(), hold.second.end());
  for (const config::Step& step : plan.steps) {
    if (step.role.kind == runtime::PluginKind::DRIVER || spared.contains(step.role.id()))
      spared.insert(step.role.name);
  }
  spared = plan.with_needs(std::move(spared));
  for (config::Step& step : plan.steps) {
    if (step.verdict && !spared.contains(step.role.name))
      step.verdict = make_error(Code::STARTING, "a client holds the services stopped");
  }
  return plan;
}

Result<config::Role> Conductor::find_role(const std::string& name) const {
  const config::Lineup current = lineup();
  return *CARHOST_TRY(current.find_loosely(name));
}

std::vector<host::Feature> Conductor::features() const {
  const config::Lineup current = lineup();
  return config::FeatureRules(current, setup_.manifest, overrides_.veto)
      .list(overrides_.choices, memory_.choices());
}

Async<void> Conductor::take_crash_record() {
  const std::string path = platform_.state.crash_record_path();
  for (const auto& crash : read_crash_record(path)) {
    const std::string& id = crash.first;
    context_.spawn(memory_.add_crash({time_of_crash(path) / 1ms, id, crash.second, true}));
    if (id == "host") continue;
    overrides_.quarantine[id] =
        cat("isolated because it ", crash.second, "; 'carctl plugin clear ", id, "' lifts that");
    // Apps reconnect while the disk is awaited, and must find their services starting rather than unknown.
    CO_TRY(supervisor_.apply(only(plan(), {})));
    const Status stored = CO_AWAIT(memory_.set_quarantine(id, overrides_.quarantine[id]));
    if (!stored) log(CARHOST_ERROR, "cannot store that ", id, " crashed: ", stored.error());
  }
  for (const auto& entry : overrides_.quarantine) log(CARHOST_WARNING, entry.first, " is ", entry.second);
  platform_.state.note("crashes", guard_against_crashes(path),
                       "a plugin that crashes the host will not be isolated");
  co_return {};
}

Async<void> Conductor::ask_for_veto() {
  config::Plan first = plan();
  const std::vector<std::string> providers = veto_providers(first);
  if (providers.empty()) {
    overrides_.veto = {};
    co_return {};
  }
  CO_TRY(supervisor_.apply(only(std::move(first), {providers.begin(), providers.end()})));

  const Handle timing = platform_.timings.measure("ask for the veto");
  feature_veto::Veto veto;
  for (const std::string& provider : providers) {
    const auto answer = CO_AWAIT(feature_veto::Proxy(context_, provider).vetoed_features({kVetoTimeout}));
    if (!answer) {
      overrides_.veto.source += " (its last answer; it gave none at this start)";
      log(CARHOST_WARNING, "the last veto stands, since ", provider, " gave none: ", answer.error());
      co_return {};
    }
    veto.features.insert(veto.features.end(), answer->features.begin(), answer->features.end());
    if (!answer->features.empty())
      veto.source +=
          cat(veto.source.empty() ? "" : " and ", answer->source.empty() ? provider : answer->source);
  }
  overrides_.veto = veto;
  context_.spawn(memory_.set_last_veto(veto));
  co_return {};
}

void Conductor::log_warnings(const config::Plan& plan) const {
  for (const config::Catalog::Reject& reject : setup_.catalog.rejects) log(CARHOST_ERROR, reject.why);
  for (const auto& lines :
       {setup_.unknown_names, setup_.grants.warnings(), config::unknown_permissions(setup_, plan)}) {
    for (const std::string& line : lines) log(CARHOST_WARNING, line);
  }
}

Async<void> Conductor::boot() {
  const Handle turn = CO_TRY(take_turn());
  CO_TRY(take_crash_record());
  CO_TRY(ask_for_veto());
  config::Plan all = plan();
  for (const config::Named& required : setup_.manifest.required) {
    if (all.find(required.name) != nullptr) all.first_roles.insert(required.name);
  }
  all.first_roles = all.with_needs(all.first_roles);
  CO_TRY(supervisor_.apply(std::move(all)));
  log_warnings(supervisor_.plan());
  CO_TRY(config::check_required(setup_, supervisor_.plan(), [this](const config::Step& step) {
    return supervisor_.health_of(step.role.name);
  }));
  platform_.is_startup_complete = true;
  supervisor_.tell_all(CARHOST_STARTUP_COMPLETE);
  platform_.timings.close();
  co_return {};
}

Async<void> Conductor::shut_down() {
  const Handle turn = CO_TRY(take_turn());
  is_stopping_ = true;
  CO_TRY(supervisor_.stop_all());
  co_return CO_AWAIT(platform_.state.flush());
}

Async<void> Conductor::apply_in_turn() {
  const auto turn = CO_AWAIT(take_turn());
  if (turn) CO_TRY(supervisor_.apply(plan()));
  co_return {};
}

Async<Handle> Conductor::hold(std::set<std::string> except) {
  const std::uint64_t number = next_hold_++;
  holds_[number] = std::move(except);
  CO_TRY(apply_in_turn());
  co_return Handle([this, number] {
    holds_.erase(number);
    if (!is_stopping_) context_.spawn(apply_in_turn());
  });
}

}  // namespace carhost::daemon
