// The standard properties and enums, by id and by name. Any thread. All text lives as long as the program.
#pragma once

#include <carhost/interfaces/vehicle.types.hpp>
#include <carhost/vehicle/id.hpp>

namespace carhost::vehicle {

struct StandardProperty {
  std::int32_t id = 0;
  std::string_view name;
  Access access = Access::NONE;
  bool may_be_read_only = false;  ///< A vehicle may narrow READ_WRITE to READ.
  ChangeMode change_mode = ChangeMode::STATIC;
  std::string_view unit;
  std::string_view value_enum;       ///< Empty if its values have no names.
  std::string_view error_enum;       ///< "ErrorState" if it can hold those values too.
  std::string_view read_permission;  ///< As `permits` takes it. Apps do not see a property with neither.
  std::string_view write_permission;
};

struct Enumerator {
  std::string_view name;
  std::int32_t value = 0;
};

/// Sorted by id.
std::vector<StandardProperty> standard_properties();
std::optional<StandardProperty> find_standard(std::int32_t property);
/// In any letter case.
std::optional<StandardProperty> find_standard(std::string_view name);

/// Of an enum such as "VehicleGear"; empty if there is no such enum. "Constants" and "TestVendorProperty",
/// which Android's JSON files use, are here too.
std::vector<Enumerator> enumerators(std::string_view enum_name);
/// Empty if the value has no name.
std::string_view enumerator_name(std::string_view enum_name, std::int32_t value);
/// `name` in any letter case.
std::optional<std::int32_t> enumerator_value(std::string_view enum_name, std::string_view name);
/// The named values of a standard property, error states included.
std::vector<Enumerator> enumerators_of(std::int32_t property);

/// The name, access and change mode of a standard property, with the given areas; a global one needs none.
/// Any other id gives an ON_CHANGE property with READ_WRITE. A CONTINUOUS one gets 1 to 100 Hz.
Config default_config(std::int32_t property, const std::vector<std::int32_t>& areas = {});

}  // namespace carhost::vehicle
