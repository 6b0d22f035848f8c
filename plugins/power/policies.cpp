#include "policies.hpp"

namespace carhost::power {

void Policies::reset(PolicyCatalog catalog, std::string_view boot_reason, bool hardware_silent) {
  catalog_ = std::move(catalog);
  hardware_silent_ = hardware_silent;
  progress_ = {};
  progress_.accumulated.off = standard_components();
  progress_.group = catalog_.default_group;
  if (boot_reason == "reboot,forcedsilent") progress_.silent_mode = SilentMode::FORCED_SILENT;
  if (boot_reason == "reboot,forcednonsilent") progress_.silent_mode = SilentMode::FORCED_NON_SILENT;
}

void Policies::restore(const PolicyProgress& saved) {
  progress_ = saved;
  std::erase_if(progress_.defined_policies,
                [this](const Policy& policy) { return !catalog_.define(policy); });
  std::erase_if(progress_.defined_groups,
                [this](const PolicyGroup& group) { return !catalog_.define(group); });
  if (!catalog_.groups.contains(saved.group)) progress_.group = catalog_.default_group;
  if (!saved.pending.empty() && !catalog_.policies.contains(saved.pending)) progress_.pending = kAllOn;

  follow_silence();
  effects_.applied(present(), {});
}

void Policies::enter_waiting() {
  progress_.shutting_down = false;
  effects_.kernel_silent(silent());
  if (silent()) preempt(kNoUserInteraction);
  apply_default(&PolicyGroup::wait_for_vhal, kInitialOn);
  if (!silent()) unlock();
}

void Policies::enter_on() {
  follow_silence();
  apply_default(&PolicyGroup::on, kAllOn);
}

void Policies::enter_shutdown() {
  progress_.shutting_down = true;
  effects_.kernel_silent(true);
  preempt(kNoUserInteraction);
}

void Policies::enter_suspend() { preempt(kSuspendPrep); }

Status Policies::apply(const std::string& id) {
  CARHOST_TRY(catalog_.check_ordinary(id));
  apply_ordinary(id);
  return {};
}

Status Policies::set_group(const std::string& id) {
  CARHOST_TRY(catalog_.check_group(id));
  progress_.group = id;
  effects_.changed();
  return {};
}

Status Policies::define(const Policy& policy) {
  CARHOST_TRY(catalog_.define(policy));
  progress_.defined_policies.push_back(policy);
  effects_.changed();
  return {};
}

Status Policies::define(const PolicyGroup& group) {
  CARHOST_TRY(catalog_.define(group));
  progress_.defined_groups.push_back(group);
  effects_.changed();
  return {};
}

bool Policies::silent() const {
  return progress_.silent_mode == SilentMode::FOLLOW_HARDWARE
             ? hardware_silent_
             : progress_.silent_mode == SilentMode::FORCED_SILENT;
}

void Policies::set_hardware_silent(bool silent_now) {
  const bool before = silent();
  hardware_silent_ = silent_now;
  if (silent() != before) follow_silence();
}

void Policies::set_silent_mode(SilentMode mode) {
  progress_.silent_mode = mode;
  follow_silence();
  effects_.changed();
}

void Policies::follow_silence() {
  // The end of silence must not light up a car that is shutting down.
  if (progress_.shutting_down) return;
  effects_.kernel_silent(silent());
  silent() ? preempt(kNoUserInteraction) : unlock();
}

void Policies::apply_ordinary(const std::string& id) {
  if (!progress_.locked) return take_effect(catalog_.policies.at(id));
  progress_.pending = id;
  effects_.changed();
}

void Policies::apply_default(std::string PolicyGroup::*state, const char* fallback) {
  const auto group = catalog_.groups.find(progress_.group);
  const bool has_own = group != catalog_.groups.end() && !(group->second.*state).empty();
  apply_ordinary(has_own ? group->second.*state : fallback);
}

void Policies::preempt(const char* id) {
  if (accumulated().id == id) return;
  if (!std::exchange(progress_.locked, true)) progress_.pending = accumulated().id;
  take_effect(catalog_.policies.at(id));
}

void Policies::unlock() {
  if (!std::exchange(progress_.locked, false)) return;
  const auto pending = catalog_.policies.find(std::exchange(progress_.pending, {}));
  take_effect(pending != catalog_.policies.end() ? pending->second : catalog_.policies.at(kInitialOn));
}

void Policies::take_effect(const Policy& policy) {
  Policy& all = progress_.accumulated;
  std::vector<Component> changed;
  for (const bool on : {true, false}) {
    for (const Component component : on ? policy.on : policy.off) {
      // A custom component is in neither list until it is first named, so that counts as a change.
      if (!contains(on ? all.on : all.off, component)) changed.push_back(component);
      set_component(all, component, on);
    }
  }
  all.id = policy.id;
  effects_.changed();
  effects_.applied({policy, all}, changed);
}

PolicyChange Policies::present() const {
  const auto last = catalog_.policies.find(accumulated().id);
  return {last != catalog_.policies.end() ? last->second : accumulated(), accumulated()};
}

PolicyList Policies::list() const {
  PolicyList list = catalog_.list();
  list.current_policy = accumulated().id;
  list.current_group = progress_.group;
  list.pending_policy = progress_.pending;
  return list;
}

}  // namespace carhost::power
