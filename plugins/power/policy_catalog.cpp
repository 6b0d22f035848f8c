#include "policy_catalog.hpp"

#include <algorithm>
#include <set>

namespace carhost::power {
namespace {

// Definitions at run time are stored, and listed in one message.
constexpr std::size_t kMostDefinitions = 256;
constexpr std::size_t kMostComponents = 256;
constexpr std::size_t kLongestId = 128;

Policy only_on(const char* id, const std::vector<Component>& on) {
  Policy policy{id, {}, {}};
  for (const Component component : standard_components())
    set_component(policy, component, contains(on, component));
  return policy;
}

template <class Entry>
Status check_known(const std::map<std::string, Entry>& known, std::string_view kind, const std::string& id) {
  if (known.contains(id)) return {};
  std::vector<std::string> ids;
  ids.reserve(known.size());
  for (const auto& entry : known) ids.push_back(entry.first);
  return invalid_argument("there is no ", kind, " '", id, "'", did_you_mean(id, ids));
}

template <class Entry>
Status check_new(const std::map<std::string, Entry>& known, std::string_view kind, const std::string& id) {
  if (id.empty() || id.size() > kLongestId)
    return invalid_argument("a ", kind, "'s id has 1 to ", kLongestId, " bytes");
  if (known.contains(id)) return invalid_argument("the ", kind, " '", id, "' exists already");
  if (known.size() >= kMostDefinitions) return invalid_argument("there is no room for another ", kind);
  return {};
}

}  // namespace

std::vector<Component> standard_components() {
  std::vector<Component> all;
  for (int number = 1; is_known(static_cast<Component>(number)); ++number)
    all.push_back(static_cast<Component>(number));
  return all;
}

bool is_custom(Component component) { return static_cast<int>(component) >= kFirstCustomComponent; }

Status check_component(Component component) {
  if (is_custom(component) || (is_known(component) && component != Component::NONE)) return {};
  return invalid_argument(component, " is no power component; custom ones begin at ", kFirstCustomComponent);
}

void set_component(Policy& policy, Component component, bool on) {
  std::erase(policy.on, component);
  std::erase(policy.off, component);
  std::vector<Component>& list = on ? policy.on : policy.off;
  list.insert(std::lower_bound(list.begin(), list.end(), component), component);
}

PolicyCatalog::PolicyCatalog() {
  using C = Component;
  policies[kAllOn] = only_on(kAllOn, standard_components());
  policies[kInitialOn] = only_on(kInitialOn, {C::AUDIO, C::DISPLAY, C::CPU});
  policies[kNoUserInteraction] =
      only_on(kNoUserInteraction, {C::WIFI, C::CELLULAR, C::ETHERNET, C::TRUSTED_DEVICE_DETECTION, C::CPU});
  policies[kSuspendPrep] = {
      kSuspendPrep, {}, {C::AUDIO, C::BLUETOOTH, C::WIFI, C::LOCATION, C::MICROPHONE, C::CPU}};
}

Status PolicyCatalog::define(const Policy& policy) {
  if (policy.id.starts_with(kSystemPrefix))
    return invalid_argument("the prefix ", kSystemPrefix, " is reserved");
  CARHOST_TRY(check_new(policies, "policy", policy.id));
  if (policy.on.size() + policy.off.size() > kMostComponents) {
    return invalid_argument("a policy names at most ", kMostComponents, " components");
  }
  std::set<Component> named;
  for (const auto* list : {&policy.on, &policy.off}) {
    for (const Component component : *list) {
      CARHOST_TRY(check_component(component));
      if (!named.insert(component).second)
        return invalid_argument("the component ", component, " is named twice");
    }
  }
  policies[policy.id] = policy;
  return {};
}

Status PolicyCatalog::define(const PolicyGroup& group) {
  CARHOST_TRY(check_new(groups, "policy group", group.id));
  for (const std::string& id : {group.wait_for_vhal, group.on}) {
    if (!id.empty()) CARHOST_TRY(check_ordinary(id));
  }
  groups[group.id] = group;
  return {};
}

Status PolicyCatalog::check_ordinary(const std::string& id) const {
  if (id == kNoUserInteraction || id == kSuspendPrep)
    return invalid_argument("only the power service applies ", id);
  return check_known(policies, "policy", id);
}

Status PolicyCatalog::check_group(const std::string& id) const {
  return check_known(groups, "policy group", id);
}

PolicyList PolicyCatalog::list() const {
  PolicyList list{.custom_components = custom_components, .current_group = default_group};
  for (const auto& entry : policies) list.policies.push_back(entry.second);
  for (const auto& entry : groups) list.groups.push_back(entry.second);
  return list;
}

}  // namespace carhost::power
