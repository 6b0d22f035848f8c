#include "mapping/mapping.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

namespace carhost::can {
namespace {
struct Use {
  const Mapping* mapping;
  const Binding* binding;
  vehicle::Access access;
};

vehicle::Access combined(vehicle::Access left, vehicle::Access right) {
  return left == vehicle::Access::NONE || left == right ? right : vehicle::Access::READ_WRITE;
}

vehicle::Config declared_config(const Use& use) {
  for (const vehicle::Config& config : use.mapping->vendor) {
    if (config.property == use.binding->property) return config;
  }
  const vehicle::Config standard = vehicle::default_config(use.binding->property);
  return vehicle::Config{
      .property = standard.property, .change_mode = standard.change_mode, .name = standard.name};
}

template <class Number>
Number nearest_within(double number) {
  // The largest double below 2^63, since INT64_MAX itself rounds up.
  const double highest =
      std::is_same_v<Number, std::int64_t> ? 0x1.fffffffffffffp62 : std::numeric_limits<Number>::max();
  return static_cast<Number>(std::clamp(number, -highest, highest));
}

void set_limits(vehicle::AreaConfig& area, const Binding& write) {
  const vehicle::Type type = vehicle::type_of(write.property);
  if (type == vehicle::Type::FLOAT) {
    area.min_float = nearest_within<float>(write.minimum);
    area.max_float = nearest_within<float>(write.maximum);
  } else if (type == vehicle::Type::INT32) {
    area.min_int = nearest_within<std::int32_t>(std::ceil(write.minimum));
    area.max_int = nearest_within<std::int32_t>(std::floor(write.maximum));
  } else {
    area.min_int = nearest_within<std::int64_t>(std::ceil(write.minimum));
    area.max_int = nearest_within<std::int64_t>(std::floor(write.maximum));
  }
}

/// Tells apps which of an enum's values this vehicle has.
void list_enum_values(vehicle::Config& config, const std::vector<Use>& uses) {
  const auto standard = vehicle::find_standard(config.property);
  if (!standard || standard->value_enum.empty() || vehicle::type_of(config.property) != vehicle::Type::INT32)
    return;
  std::map<std::int32_t, std::set<std::int32_t>> by_area;
  for (const Use& use : uses) {
    std::set<std::int32_t>& values = by_area[use.binding->area];
    for (const Binding::Entry& entry : use.binding->table)
      values.insert(static_cast<std::int32_t>(entry.value));
    if (use.binding->otherwise) values.insert(static_cast<std::int32_t>(*use.binding->otherwise));
  }
  if (standard->value_enum == "VehicleGear" || standard->value_enum == "VehicleUnit") {
    config.config_array.assign(by_area[0].begin(), by_area[0].end());
    return;
  }
  for (vehicle::AreaConfig& area : config.areas) {
    area.supported_enums.assign(by_area[area.area].begin(), by_area[area.area].end());
  }
}

Status check_uses(const std::vector<Use>& uses) {
  for (const Use& use : uses) {
    for (const Use& earlier : std::span(uses.data(), &use)) {
      const std::int32_t area = use.binding->area;
      std::string_view fault;
      if (area != earlier.binding->area && (area & earlier.binding->area) != 0) {
        fault = "its area overlaps that at ";
      } else if (use.mapping != earlier.mapping && area == earlier.binding->area &&
                 use.access == earlier.access) {
        fault = "another bus has this property and area at ";
      } else if (use.mapping != earlier.mapping && declared_config(use) != declared_config(earlier)) {
        fault = "the property is declared otherwise for ";
      }
      if (!fault.empty()) return invalid_argument(use.binding->place, ": ", fault, earlier.binding->place);
    }
  }
  return {};
}

Result<vehicle::Config> config_of(const std::vector<Use>& uses) {
  CARHOST_TRY(check_uses(uses));
  vehicle::Config config = declared_config(uses.front());
  const bool continuous = config.change_mode == vehicle::ChangeMode::CONTINUOUS;
  std::map<std::int32_t, vehicle::AreaConfig> areas;
  for (const Use& use : uses) {
    vehicle::AreaConfig& area = areas[use.binding->area];
    area.area = use.binding->area;
    area.access = combined(area.access, use.access);
    area.variable_rate = continuous;
    if (use.access == vehicle::Access::WRITE) set_limits(area, *use.binding);
  }
  for (const auto& [id, area] : areas) config.areas.push_back(area);
  const auto everywhere = [&config](bool (*can)(vehicle::Access)) {
    return std::all_of(config.areas.begin(), config.areas.end(),
                       [can](const vehicle::AreaConfig& area) { return can(area.access); });
  };
  if (everywhere(vehicle::can_read)) config.access = vehicle::Access::READ;
  if (everywhere(vehicle::can_write)) config.access = combined(config.access, vehicle::Access::WRITE);
  if (config.access == vehicle::Access::NONE) config.access = vehicle::Access::READ;
  if (continuous) {
    config.min_rate_hz = 1;
    config.max_rate_hz = 100;
    config.reports_changes = true;
  }
  list_enum_values(config, uses);
  const Status checked = vehicle::check_config(config);
  if (!checked) return checked.error().within(uses.front().binding->place);
  return config;
}
}  // namespace

Result<std::vector<vehicle::Config>> configs_of(const std::vector<const Mapping*>& mappings) {
  std::map<std::int32_t, std::vector<Use>> uses;
  for (const Mapping* mapping : mappings) {
    for (const Binding& each : mapping->reads)
      uses[each.property].push_back({mapping, &each, vehicle::Access::READ});
    for (const Binding& each : mapping->writes)
      uses[each.property].push_back({mapping, &each, vehicle::Access::WRITE});
  }
  std::vector<vehicle::Config> configs;
  configs.reserve(uses.size());
  for (const auto& [property, its_uses] : uses) configs.push_back(CARHOST_TRY(config_of(its_uses)));
  return configs;
}

}  // namespace carhost::can
