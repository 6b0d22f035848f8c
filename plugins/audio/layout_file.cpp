// Reads car_audio_configuration.xml, and the older car_volume_groups.xml.
#include "ports.hpp"

#include <climits>
#include <set>

namespace carhost::audio {
namespace {

const std::vector<std::string> kContextNames{"music",     "navigation", "voice_command",  "call_ring",
                                             "call",      "alarm",      "notification",   "system_sound",
                                             "emergency", "safety",     "vehicle_status", "announcement"};
/// Version 1 and the legacy file know only this many.
constexpr std::size_t kOldContexts = 8;

class LayoutReader {
 public:
  Result<Layout> read(const std::string& car_file, const std::string& policy_file,
                      const std::vector<std::int64_t>& buses) {
    policy_file_ = policy_file;
    ports_ = CARHOST_TRY(read_ports(elements_, policy_file));
    for (std::size_t i = 0; i < kContextNames.size(); ++i)
      contexts_.push_back({kContextNames[i], usages_of(static_cast<Sound>(i + 1))});

    const Element root = CARHOST_TRY(elements_.open(car_file, {}));
    CARHOST_TRY(root.name() == "volumeGroups" ? read_legacy(root, buses) : read_root(root));
    std::sort(layout_.zones.begin(), layout_.zones.end(),
              [](const auto& a, const auto& b) { return a.id < b.id; });
    if (layout_.zones.empty() || layout_.zones[0].id != 0) return root.error("there is no primary zone");
    CARHOST_TRY(assign_microphones(root));
    layout_.warnings = std::move(elements_.warnings);
    return std::move(layout_);
  }

 private:
  struct NamedContext {
    std::string name;
    std::vector<Usage> usages;
  };
  /// What one config has placed so far.
  struct Placed {
    std::set<std::size_t> contexts;
    std::map<Usage, std::string> usages;
    std::set<std::string> addresses;
  };

  Status since(int version, const Element& element, std::string_view what) const {
    if (version_ >= version) return {};
    return element.error(what, " needs version ", version, ", and this file has version ", version_);
  }

  Result<const Port*> find_port(const Element& user, const std::string& address, bool is_output) const {
    std::vector<std::string> addresses;
    for (const Port& port : ports_) {
      if (port.is_output != is_output) continue;
      if (port.address == address) return &port;
      addresses.push_back(port.address);
    }
    const auto& absent = elements_.absent_includes;
    return user.error("there is no ", is_output ? "output" : "input", " device '", address, "' in ",
                      policy_file_, absent.empty() ? "" : cat(" (absent includes: ", join(absent), ")"),
                      did_you_mean(address, addresses));
  }

  Status read_root(const Element& root) {
    if (root.name() != "carAudioConfiguration")
      return root.error("the root is <", root.name(), ">, not <carAudioConfiguration> or <volumeGroups>");
    version_ = CARHOST_TRY(root.integer("version", 1, 4));
    std::vector<Element> zones;
    for (const Element& part :
         CARHOST_TRY(elements_.children(root, {"oemContexts", "mirroringDevices", "zones"}))) {
      if (part.name() == "zones") {
        zones.push_back(part);
        continue;
      }
      CARHOST_TRY(since(3, part, part.name()));
      CARHOST_TRY(part.name() == "oemContexts" ? read_oem_contexts(part) : read_mirrors(part));
    }
    if (zones.size() != 1) return root.error("there must be one <zones>");
    for (const Element& zone : CARHOST_TRY(elements_.children(zones[0], {"zone"})))
      CARHOST_TRY(read_zone(zone));
    return {};
  }

  Status read_mirrors(const Element& parent) {
    for (const Element& device : CARHOST_TRY(elements_.children(parent, {"mirroringDevice"}))) {
      const std::string address = CARHOST_TRY(device.required("address"));
      CARHOST_TRY(find_port(device, address, true));
      if (!zone_of_output_.emplace(address, -1).second)
        return device.error("the mirror device ", address, " is repeated");
      layout_.mirror_devices.push_back(address);
    }
    return {};
  }

  static Result<Usage> read_usage(const Element& attribute) {
    const std::string name = CARHOST_TRY(attribute.required(attribute.name() == "usage" ? "value" : "usage"));
    std::vector<std::string> names;
    for (const auto& each : kUsages) {
      names.push_back(cat("AUDIO_USAGE_", each.first));
      if (name == names.back()) return each.first;
    }
    if (name == "AUDIO_USAGE_NOTIFICATION_TELEPHONY_RINGTONE") return Usage::NOTIFICATION_RINGTONE;
    if (name == "AUDIO_USAGE_VIRTUAL_SOURCE") return Usage::VIRTUAL_SOURCE;
    return attribute.error("unknown usage '", name, "'", did_you_mean(name, names));
  }

  Status read_oem_contexts(const Element& parent) {
    contexts_.clear();
    std::set<Usage> covered;
    for (const Element& element : CARHOST_TRY(elements_.children(parent, {"oemContext"}))) {
      NamedContext context{CARHOST_TRY(element.required("name")), {}};
      for (const NamedContext& other : contexts_) {
        if (equal_ignoring_case(other.name, context.name))
          return element.error("the context ", context.name, " is repeated");
      }
      for (const Element& list : CARHOST_TRY(elements_.children(element, {"audioAttributes"}))) {
        for (const Element& attribute : CARHOST_TRY(elements_.children(list, {"usage", "audioAttribute"})))
          context.usages.push_back(CARHOST_TRY(read_usage(attribute)));
      }
      if (context.usages.empty())
        return element.error("the context ", context.name, " has no audio attribute");
      covered.insert(context.usages.begin(), context.usages.end());
      contexts_.push_back(std::move(context));
    }
    for (const auto& each : kUsages) {
      if (!covered.contains(each.first)) return parent.error("no context has AUDIO_USAGE_", each.first);
    }
    return {};
  }

  Status read_zone_ids(const Element& element, ZoneLayout& zone) {
    const bool primary = CARHOST_TRY(element.flag("isPrimary"));
    for (const char* attribute : {"audioZoneId", "occupantZoneId"}) {
      if (element.has(attribute)) CARHOST_TRY(since(2, element, attribute));
    }
    if (version_ == 1) {
      zone.id = primary ? 0 : ++secondary_zones_;
    } else if (!primary || element.has("audioZoneId")) {
      zone.id = CARHOST_TRY(element.integer("audioZoneId", 0, INT_MAX));
      if (primary != (zone.id == 0))
        return element.error("the primary zone, and no other, has the audioZoneId 0");
    }
    if (element.has("occupantZoneId"))
      zone.occupant_zone = CARHOST_TRY(element.integer("occupantZoneId", 0, INT_MAX));
    for (const ZoneLayout& other : layout_.zones) {
      if (other.id == zone.id && primary) return element.error("there is a second primary zone");
      if (other.id == zone.id) return element.error("the audioZoneId ", zone.id, " is repeated");
      if (zone.occupant_zone && other.occupant_zone == zone.occupant_zone)
        return element.error("the occupantZoneId ", *zone.occupant_zone, " is repeated");
    }
    return {};
  }

  Status read_zone(const Element& element) {
    ZoneLayout zone;
    CARHOST_TRY(read_zone_ids(element, zone));
    zone.name = version_ < 3 ? CARHOST_TRY(element.required("name")) : element.text("name");
    for (const Element& part :
         CARHOST_TRY(elements_.children(element, {"volumeGroups", "zoneConfigs", "inputDevices"}))) {
      if (part.name() == "inputDevices") {
        CARHOST_TRY(read_inputs(part, zone));
      } else if (!zone.configs.empty()) {
        return part.error("the zone has its volume groups already");
      } else if (part.name() == "zoneConfigs") {
        CARHOST_TRY(read_configs(part, zone));
      } else if (version_ >= 3) {
        return part.error("from version 3 on, <volumeGroups> belongs in a <zoneConfig>");
      } else {
        zone.configs.push_back(CARHOST_TRY(read_groups(part, zone.id, zone.name)));
      }
    }
    if (zone.configs.empty()) return element.error("the zone has no volume groups");
    layout_.zones.push_back(std::move(zone));
    return {};
  }

  Status read_inputs(const Element& parent, ZoneLayout& zone) {
    CARHOST_TRY(since(2, parent, "inputDevices"));
    for (const Element& input : CARHOST_TRY(elements_.children(parent, {"inputDevice"}))) {
      const std::string address = CARHOST_TRY(input.required("address"));
      CARHOST_TRY(find_port(input, address, false));
      if (!used_inputs_.insert(address).second) return input.error("the input ", address, " is used twice");
      zone.inputs.push_back(address);
    }
    return {};
  }

  Status read_configs(const Element& parent, ZoneLayout& zone) {
    CARHOST_TRY(since(3, parent, "zoneConfigs"));
    int defaults = 0;
    for (const Element& config : CARHOST_TRY(elements_.children(parent, {"zoneConfig"}))) {
      const std::string name = CARHOST_TRY(config.required("name"));
      if (!config_names_.insert(name).second) return config.error("the config name '", name, "' is repeated");
      if (zone.id == 0 && !zone.configs.empty())
        CARHOST_TRY(since(4, config, "a second config of the primary zone"));
      if (CARHOST_TRY(config.flag("isDefault"))) {
        ++defaults;
        zone.default_config = zone.configs.size();
      }
      if (const pugi::xml_node fades = config.node.child("applyFadeConfigs"))
        CARHOST_TRY(since(4, {config.file, fades}, "applyFadeConfigs"));
      const std::vector<Element> groups = CARHOST_TRY(elements_.children(config, {"volumeGroups"}));
      if (groups.size() != 1) return config.error("a config has one <volumeGroups>");
      zone.configs.push_back(CARHOST_TRY(read_groups(groups[0], zone.id, name)));
    }
    if (defaults != 1) return parent.error("a zone has one default config, not ", defaults);
    return {};
  }

  Status read_activation(const Element& element, const char* attribute, int& percent) const {
    if (!element.has(attribute)) return {};
    CARHOST_TRY(since(4, element, attribute));
    percent = CARHOST_TRY(element.integer(attribute, 0, 100));
    return {};
  }

  Result<ConfigLayout> read_groups(const Element& parent, int zone, const std::string& name) {
    ConfigLayout config{name, {}};
    Placed placed;
    for (const Element& element : CARHOST_TRY(elements_.children(parent, {"group"}))) {
      GroupLayout group{element.text("name"), {}};
      CARHOST_TRY(read_activation(element, "minActivationVolumePercentage", group.min_activation_percent));
      CARHOST_TRY(read_activation(element, "maxActivationVolumePercentage", group.max_activation_percent));
      if (group.min_activation_percent > group.max_activation_percent)
        return element.error("the least activation volume is above the greatest");
      for (const Element& device : CARHOST_TRY(elements_.children(element, {"device"}))) {
        const Port* port = CARHOST_TRY(port_of(device));
        CARHOST_TRY(add_device(device, *port, zone, group, placed));
        for (const Element& context : CARHOST_TRY(elements_.children(device, {"context"}))) {
          const std::size_t index = CARHOST_TRY(find_context(context, "context"));
          CARHOST_TRY(place(context, index, group.devices.back(), placed));
        }
      }
      if (group.devices.empty()) return element.error("the group has no device");
      config.groups.push_back(std::move(group));
    }
    CARHOST_TRY(check_complete(parent, placed));
    return config;
  }

  Result<const Port*> port_of(const Element& device) {
    if (device.has("type")) CARHOST_TRY(since(4, device, "a device's type"));
    const std::string type = device.text("type");
    if (type.empty() || type == "AUDIO_DEVICE_OUT_BUS") {
      const std::string address = CARHOST_TRY(device.required("address"));
      return find_port(device, address, true);
    }
    // A device that comes and goes, such as a headset, need not be in the policy file.
    const std::string address = device.text("address").empty() ? type : device.text("address");
    if (Result<const Port*> known = find_port(device, address, true)) return known;
    return &dynamic_ports_.emplace_back(Port{{device.file, {}}, address, type, true});
  }

  Status add_device(const Element& element, const Port& port, int zone, GroupLayout& group, Placed& placed) {
    if (!placed.addresses.insert(port.address).second)
      return element.error(port.address, " is used twice in this config");
    if (port.type == "AUDIO_DEVICE_OUT_BUS" &&
        zone_of_output_.emplace(port.address, zone).first->second != zone)
      return element.error(port.address, " belongs to another zone, or is a mirror device");
    const Range range = CARHOST_TRY(read_range(elements_, port));
    if (!group.devices.empty() && group.devices[0].range.step != range.step)
      return element.error(port.address, " has a step of ", range.step, ", but its group has ",
                           group.devices[0].range.step);
    group.devices.push_back({port.address, range, {}});
    return {};
  }

  Result<std::size_t> find_context(const Element& element, const char* attribute) const {
    const std::string name = CARHOST_TRY(element.required(attribute));
    std::vector<std::string> names;
    for (std::size_t i = 0; i < contexts_.size(); ++i) {
      names.push_back(contexts_[i].name);
      if (!equal_ignoring_case(name, names[i])) continue;
      if (i >= kOldContexts) CARHOST_TRY(since(2, element, cat("the context ", name)));
      return i;
    }
    return element.error("unknown context '", name, "'", did_you_mean(name, names));
  }

  Status place(const Element& element, std::size_t context, Device& device, Placed& placed) const {
    if (!placed.contexts.insert(context).second)
      return element.error("the context ", contexts_[context].name, " appears twice");
    for (const Usage usage : contexts_[context].usages) {
      const auto [known, is_new] = placed.usages.emplace(usage, device.address);
      if (is_new) device.usages.push_back(usage);
      if (known->second != device.address)
        return element.error("the usage ", usage, " reaches both ", known->second, " and ", device.address);
    }
    if (version_ == 1 && context == 0) {
      for (std::size_t newer = kOldContexts; newer < contexts_.size(); ++newer)
        CARHOST_TRY(place(element, newer, device, placed));
    }
    return {};
  }

  Status check_complete(const Element& groups, const Placed& placed) const {
    std::vector<std::string> missing;
    for (std::size_t i = 0; i < contexts_.size(); ++i) {
      if (!placed.contexts.contains(i)) missing.push_back(contexts_[i].name);
    }
    return missing.empty() ? Status() : groups.error("no device has the context ", join(missing));
  }

  Result<const Port*> find_bus(const Element& user, std::int64_t number) const {
    const Port* found = nullptr;
    for (const Port& port : ports_) {
      const std::string prefix = to_upper(port.address.substr(0, port.address.find('_')));
      if (!port.is_output || !prefix.starts_with("BUS") ||
          parse_number(prefix.substr(3)) != static_cast<double>(number))
        continue;
      if (found) return port.element.error(found->address, " and ", port.address, " are both bus ", number);
      found = &port;
    }
    if (!found)
      return user.error("there is no bus ", number, " in ", policy_file_, "; see the setting legacy_buses");
    return found;
  }

  Status read_legacy(const Element& root, const std::vector<std::int64_t>& buses) {
    if (buses.size() != kOldContexts)
      return root.error("the setting legacy_buses needs 8 numbers, not ", buses.size());
    ConfigLayout config{"default", {}};
    Placed placed;
    for (const Element& element : CARHOST_TRY(elements_.children(root, {"group"}))) {
      GroupLayout group;
      for (const Element& context : CARHOST_TRY(elements_.children(element, {"context"}))) {
        const std::size_t index = CARHOST_TRY(find_context(context, "car:context"));
        const Port* port = CARHOST_TRY(find_bus(context, buses[index]));
        std::size_t at = 0;
        while (at < group.devices.size() && group.devices[at].address != port->address) ++at;
        if (at == group.devices.size()) CARHOST_TRY(add_device(context, *port, 0, group, placed));
        CARHOST_TRY(place(context, index, group.devices[at], placed));
      }
      if (group.devices.empty()) return element.error("the group has no context");
      config.groups.push_back(std::move(group));
    }
    CARHOST_TRY(check_complete(root, placed));
    layout_.zones.push_back({0, "primary zone", {}, {std::move(config)}, 0, {}});
    return {};
  }

  Status assign_microphones(const Element& root) {
    std::vector<std::string>& inputs = layout_.zones[0].inputs;
    bool has_microphone = false;
    for (const Port& port : ports_) {
      if (port.type != "AUDIO_DEVICE_IN_BUILTIN_MIC") continue;
      if (used_inputs_.insert(port.address).second) inputs.push_back(port.address);
      has_microphone = has_microphone || contains(inputs, port.address);
    }
    return has_microphone ? Status() : root.error("the primary zone has no built-in microphone");
  }

  Elements elements_;
  std::string policy_file_;
  std::vector<Port> ports_;
  std::list<Port> dynamic_ports_;
  std::vector<NamedContext> contexts_;
  int version_ = 1;
  int secondary_zones_ = 0;
  std::map<std::string, int> zone_of_output_;
  std::set<std::string> used_inputs_;
  std::set<std::string> config_names_;
  Layout layout_;
};

}  // namespace

Result<Layout> read_layout(const std::string& car_file, const std::string& policy_file,
                           const std::vector<std::int64_t>& legacy_buses) {
  return LayoutReader().read(car_file, policy_file, legacy_buses);
}

}  // namespace carhost::audio
