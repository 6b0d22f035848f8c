#include "policy_file.hpp"

#include <carhost/xml.hpp>

#include <set>

namespace carhost::power {
namespace {

using Node = pugi::xml_node;

class PolicyReader {
 public:
  explicit PolicyReader(const XmlFile& file) : file_(file) {
    for (const Component component : standard_components())
      components_[cat("POWER_COMPONENT_", component)] = component;
  }

  Result<PolicyCatalog> read() {
    const Node root = file_.root();
    const std::string version = CARHOST_TRY(file_.attribute(root, "version"));
    if (version != "1.0") return file_.error(root, "the version is ", version, ", and only 1.0 is known");
    CARHOST_TRY(
        file_.children(root, {"policies", "policyGroups", "systemPolicyOverrides", "customComponents"}));

    // The sections come in any order, and each may refer to those that are read before it here.
    CARHOST_TRY(read_all("customComponents", "customComponent", &PolicyReader::read_custom_component));
    CARHOST_TRY(read_all("policies", "policy", &PolicyReader::read_policy));
    CARHOST_TRY(read_all("systemPolicyOverrides", "policy", &PolicyReader::read_override));
    CARHOST_TRY(read_all("policyGroups", "policyGroup", &PolicyReader::read_group));
    for (const Node groups : root.children("policyGroups")) {
      const std::string id(trim(groups.attribute("defaultPolicyGroup").value()));
      if (id.empty()) continue;
      CARHOST_TRY(at(groups, catalog_.check_group(id)));
      catalog_.default_group = id;
    }
    return std::move(catalog_);
  }

 private:
  Status at(Node node, const Status& status) const {
    return status ? status : file_.error(node, status.error());
  }

  Status read_all(const char* section, const char* item, Status (PolicyReader::*read_one)(Node)) {
    for (const Node list : file_.root().children(section)) {
      const std::vector<Node> items = CARHOST_TRY(file_.children(list, {item}));
      for (const Node node : items) CARHOST_TRY((this->*read_one)(node));
    }
    return {};
  }

  Status read_custom_component(Node node) {
    CARHOST_TRY(file_.children(node, {}));
    const auto value =
        static_cast<int>(CARHOST_TRY(file_.integer(node, "value", kFirstCustomComponent, INT32_MAX)));
    const std::string name = XmlFile::text(node);
    if (name.empty()) return file_.error(node, "the custom component ", value, " has no name");
    if (const auto known = components_.find(name); known != components_.end() && !is_custom(known->second)) {
      return file_.error(node, name, " is a standard component");
    }
    components_[name] = static_cast<Component>(value);
    std::erase_if(catalog_.custom_components, [&](const CustomComponent& each) { return each.name == name; });
    catalog_.custom_components.push_back({name, value});
    return {};
  }

  Result<Component> read_component(Node node, Policy& policy) const {
    CARHOST_TRY(file_.children(node, {}));
    const std::string name = CARHOST_TRY(file_.attribute(node, "id"));
    const auto found = components_.find(name);
    if (found == components_.end()) {
      std::vector<std::string> names;
      names.reserve(components_.size());
      for (const auto& entry : components_) names.push_back(entry.first);
      return file_.error(node, "unknown component ", name, did_you_mean(name, names));
    }
    const std::string state = XmlFile::text(node);
    if (state != "on" && state != "off")
      return file_.error(node, "a component is on or off, not '", state, "'");
    set_component(policy, found->second, state == "on");
    return found->second;
  }

  Status read_policy(Node node) {
    Policy policy{CARHOST_TRY(file_.attribute(node, "id")), {}, {}};
    if (policy.id.starts_with(kSystemPrefix))
      return file_.error(node, "the prefix ", kSystemPrefix, " is reserved");
    CARHOST_TRY(file_.children(node, {"component", "otherComponents"}));
    if (const Node others = node.child("otherComponents")) CARHOST_TRY(read_other_components(others, policy));
    for (const Node component : node.children("component")) CARHOST_TRY(read_component(component, policy));
    catalog_.policies[policy.id] = policy;
    return {};
  }

  Status read_other_components(Node node, Policy& policy) const {
    if (const Node second = node.next_sibling("otherComponents")) {
      return file_.error(second, "a policy has at most one <otherComponents>");
    }
    CARHOST_TRY(file_.children(node, {}));
    const std::string behavior = CARHOST_TRY(file_.attribute(node, "behavior"));
    if (behavior == "untouched") return {};
    if (behavior != "on" && behavior != "off") {
      return file_.error(node, "the behavior is on, off or untouched, not '", behavior, "'");
    }
    for (const auto& entry : components_) set_component(policy, entry.second, behavior == "on");
    return {};
  }

  Status read_override(Node node) {
    if (std::exchange(has_override_, true))
      return file_.error(node, "only one system policy can be overridden");
    const std::string id = CARHOST_TRY(file_.attribute(node, "id"));
    if (id != kNoUserInteraction)
      return file_.error(node, "only ", kNoUserInteraction, " can be overridden, not ", id);
    const std::vector<Node> items = CARHOST_TRY(file_.children(node, {"component"}));
    for (const Node item : items) {
      const Component component = CARHOST_TRY(read_component(item, catalog_.policies.at(id)));
      if (!is_custom(component) && component != Component::BLUETOOTH && component != Component::NFC &&
          component != Component::TRUSTED_DEVICE_DETECTION) {
        return file_.error(item, component,
                           " cannot be overridden; only BLUETOOTH, NFC, TRUSTED_DEVICE_DETECTION and "
                           "custom components can");
      }
    }
    return {};
  }

  Status read_group(Node node) {
    PolicyGroup group{CARHOST_TRY(file_.attribute(node, "id")), {}, {}};
    std::set<std::string> states;
    const std::vector<Node> items = CARHOST_TRY(file_.children(node, {"defaultPolicy", "noDefaultPolicy"}));
    for (const Node item : items) {
      CARHOST_TRY(file_.children(item, {}));
      const std::string state = CARHOST_TRY(file_.attribute(item, "state"));
      if (state != "WaitForVHAL" && state != "On")
        return file_.error(item, "the state is WaitForVHAL or On, not '", state, "'");
      if (!states.insert(state).second) return file_.error(item, "the group has the state ", state, " twice");
      if (item.name() == std::string_view("noDefaultPolicy")) continue;
      const std::string id = CARHOST_TRY(file_.attribute(item, "id"));
      if (id.starts_with(kSystemPrefix))
        return file_.error(item, "a group can name only this file's policies, not ", id);
      CARHOST_TRY(at(item, catalog_.check_ordinary(id)));
      (state == "On" ? group.on : group.wait_for_vhal) = id;
    }
    catalog_.groups[group.id] = group;
    return {};
  }

  const XmlFile& file_;
  PolicyCatalog catalog_;
  std::map<std::string, Component> components_;
  bool has_override_ = false;
};

}  // namespace

Result<PolicyCatalog> read_policy_file(const std::string& path) {
  const XmlFile file = CARHOST_TRY(XmlFile::read(path, "powerPolicy"));
  return PolicyReader(file).read();
}

}  // namespace carhost::power
