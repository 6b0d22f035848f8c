#pragma once

#include <carhost/interfaces/power.hpp>

namespace carhost::power {

inline constexpr std::string_view kSystemPrefix = "system_power_policy_";
inline constexpr const char* kAllOn = "system_power_policy_all_on";
inline constexpr const char* kInitialOn = "system_power_policy_initial_on";
inline constexpr const char* kNoUserInteraction = "system_power_policy_no_user_interaction";
inline constexpr const char* kSuspendPrep = "system_power_policy_suspend_prep";
inline constexpr int kFirstCustomComponent = 1000;

std::vector<Component> standard_components();
bool is_custom(Component component);
Status check_component(Component component);

/// Moves a component into one of a policy's lists, which stay sorted.
void set_component(Policy& policy, Component component, bool on);

/// The policies and groups that exist. A new catalog has the built-in policies.
struct PolicyCatalog {
  PolicyCatalog();

  /// These two refuse, naming the cause, what the rules for definitions at run time forbid.
  Status define(const Policy& policy);
  Status define(const PolicyGroup& group);
  /// INVALID_ARGUMENT unless it is a policy that does not preempt others.
  Status check_ordinary(const std::string& id) const;
  Status check_group(const std::string& id) const;
  /// With the default group as the present one.
  PolicyList list() const;

  std::map<std::string, Policy> policies;
  std::map<std::string, PolicyGroup> groups;
  std::vector<CustomComponent> custom_components;
  std::string default_group;
};

}  // namespace carhost::power
