#include "directory.hpp"

#include "vendor_permissions.hpp"

#include <carhost/vehicle/standard.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>
#include <array>

namespace carhost::property {
namespace {

namespace prop = vehicle::prop;
using vehicle::Access;
using vehicle::AreaConfig;

constexpr std::array<std::int32_t, 8> kEnumsInConfigArray = {prop::GEAR_SELECTION,
                                                             prop::CURRENT_GEAR,
                                                             prop::DISTANCE_DISPLAY_UNITS,
                                                             prop::EV_BATTERY_DISPLAY_UNITS,
                                                             prop::TIRE_PRESSURE_DISPLAY_UNITS,
                                                             prop::FUEL_VOLUME_DISPLAY_UNITS,
                                                             prop::HVAC_TEMPERATURE_DISPLAY_UNITS,
                                                             prop::VEHICLE_SPEED_DISPLAY_UNITS};

/// In these, UNKNOWN or OTHER (0) and the error states (below 0) are only for the vehicle to report.
constexpr std::array<std::int32_t, 4> kOnlyPositiveIsWritable = {
    prop::HVAC_FAN_DIRECTION, prop::EV_STOPPING_MODE, prop::WINDSHIELD_WIPERS_SWITCH,
    prop::CRUISE_CONTROL_TYPE};

/// A fan direction is a set of bits, so it need not be one of the named values.
bool takes_enums(const Config& config) {
  return vehicle::type_of(config.property) == vehicle::Type::INT32 &&
         config.change_mode == vehicle::ChangeMode::ON_CHANGE && config.property != prop::HVAC_FAN_DIRECTION;
}

void fill_enums(Config& config) {
  if (!takes_enums(config)) return;
  for (AreaConfig& area : config.areas) {
    if (contains(kEnumsInConfigArray, config.property) && !config.config_array.empty()) {
      area.supported_enums.assign(config.config_array.begin(), config.config_array.end());
    }
    if (!area.supported_enums.empty()) continue;
    for (const vehicle::Enumerator& each : vehicle::enumerators_of(config.property)) {
      if (!contains(area.supported_enums, each.value)) area.supported_enums.push_back(each.value);
    }
  }
}

std::string enum_text(std::int32_t property, std::int64_t number) {
  return vehicle::format_value({.property = property, .int32s = {static_cast<std::int32_t>(number)}});
}

Status check_enum(const Config& config, const Value& value) {
  const bool only_positive = contains(kOnlyPositiveIsWritable, config.property);
  if (only_positive && value.int32s[0] <= 0) {
    return vehicle::refusal(
        vehicle::StatusCode::INVALID_ARG,
        cat(config.name, " cannot be set to ", enum_text(config.property, value.int32s[0])));
  }
  const std::vector<std::int64_t>& supported = vehicle::find_area(config, value.area)->supported_enums;
  if (!takes_enums(config) || supported.empty() || contains(supported, value.int32s[0])) return {};
  std::vector<std::string> names;
  for (const std::int64_t each : supported) {
    if (!only_positive || each > 0) names.push_back(enum_text(config.property, each));
  }
  return vehicle::refusal(
      vehicle::StatusCode::INVALID_ARG,
      cat(config.name, " takes ", join(names), ", but not ", enum_text(config.property, value.int32s[0])));
}

/// The driver's own word comes first.
void choose_rule(std::string& declared, const std::string& fallback) {
  if (declared.empty()) declared = fallback;
  if (declared == "-") declared.clear();
}

bool may_use(const Caller& caller, const Config& config) {
  return std::any_of(config.areas.begin(), config.areas.end(), [&](const AreaConfig& area) {
    return (vehicle::can_read(area.access) && caller.has(config.read_permission)) ||
           (vehicle::can_write(area.access) && caller.has(config.write_permission));
  });
}

Status require_rule(const Caller& caller, const std::string& rule, std::string_view verb,
                    const Config& config) {
  return caller.has(rule) ? Status() : caller.require(rule, cat(verb, ' ', config.name));
}

}  // namespace

Directory::Directory(const vehicle::Configs& all) : visible_{{}, all.incomplete} {
  const Config* custom = vehicle::find_config(all.configs, prop::SUPPORT_CUSTOMIZE_VENDOR_PERMISSION);
  const auto table =
      parse_vendor_permissions(custom != nullptr ? custom->config_array : std::vector<std::int32_t>());
  if (!table) fault_ = table.error().within("the config array of SUPPORT_CUSTOMIZE_VENDOR_PERMISSION");
  const std::string usual(table ? kVendorExtension : "");

  visible_.configs.reserve(all.configs.size());
  for (Config config : all.configs) {
    if (vehicle::group_of(config.property) == vehicle::Group::SYSTEM) {
      const auto standard = vehicle::find_standard(config.property);
      if (!standard || (standard->read_permission.empty() && standard->write_permission.empty())) continue;
      config.read_permission = standard->read_permission;
      config.write_permission = standard->write_permission;
    } else {
      const bool is_listed = table && table->contains(config.property);
      const Permissions listed = is_listed ? table->at(config.property) : Permissions{usual, usual};
      choose_rule(config.read_permission, listed.read);
      choose_rule(config.write_permission, listed.write);
    }
    config.name = vehicle::property_name(config);
    fill_enums(config);
    visible_.configs.push_back(std::move(config));
  }
}

vehicle::Configs Directory::list_for(const Caller& caller) const {
  vehicle::Configs list{{}, visible_.incomplete};
  for (const Config& config : visible_.configs) {
    if (may_use(caller, config)) list.configs.push_back(config);
  }
  return list;
}

Result<const Config*> Directory::require(const Caller& caller, std::int32_t property) const {
  if (const Config* config = find(property)) return config;
  const auto standard = vehicle::find_standard(property);
  if (standard && standard->read_permission.empty() && standard->write_permission.empty()) {
    return Error{Code::NOT_FOUND,
                 cat(standard->name, " is for the host's own services, and hidden from apps"),
                 static_cast<std::int32_t>(vehicle::StatusCode::INVALID_ARG)};
  }
  if (is_incomplete()) {
    return vehicle::refusal(
        vehicle::StatusCode::NOT_AVAILABLE,
        vehicle::property_name(property) + " is not known yet: a vehicle driver is still away");
  }
  return vehicle::unknown_property(property, list_for(caller).configs);
}

Result<const Config*> Directory::check_listed(const Caller& caller, std::int32_t property) const {
  const Config* config = CARHOST_TRY(require(caller, property));
  if (may_use(caller, *config)) return config;
  const bool reads = vehicle::check_readable(*config, {}).ok();
  return caller
      .require(reads ? config->read_permission : config->write_permission,
               cat(reads ? "reading " : "writing ", config->name))
      .error();
}

Result<const Config*> Directory::check_read(const Caller& caller, std::int32_t property,
                                            const std::vector<std::int32_t>& areas) const {
  const Config* config = CARHOST_TRY(require(caller, property));
  CARHOST_TRY(vehicle::check_readable(*config, areas));
  CARHOST_TRY(require_rule(caller, config->read_permission, "reading", *config));
  return config;
}

Result<const Config*> Directory::check_write(const Caller& caller, const Value& value) const {
  const Config* config = CARHOST_TRY(require(caller, value.property));
  CARHOST_TRY(vehicle::check_access(*config, value.area, Access::WRITE));
  CARHOST_TRY(require_rule(caller, config->write_permission, "writing", *config));
  CARHOST_TRY(vehicle::check_set(*config, value));
  CARHOST_TRY(check_enum(*config, value));
  return config;
}

}  // namespace carhost::property
