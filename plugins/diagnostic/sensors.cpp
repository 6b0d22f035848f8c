#include "sensors.hpp"

#include <carhost/vehicle/standard.hpp>

#include <array>

namespace carhost::diagnostic {
namespace {
using Integer = vehicle::DiagnosticIntegerSensorIndex;

/// The first entry that is part of a sensor's name gives its unit.
constexpr auto kUnitsByName = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"RUNTIME", "s"},
    {"TIME_WITH", "min"},
    {"TIME_SINCE", "min"},
    {"DISTANCE", "km"},
    {"TEMPERATURE", "°C"},
    {"ABSOLUTE_EVAPORATION", "kPa"},
    {"VAPOR_PRESSURE", "Pa"},
    {"PRESSURE", "kPa"},
    {"VOLTAGE", "V"},
    {"CURRENT", "mA"},
    {"RPM", "rpm"},
    {"VEHICLE_SPEED", "km/h"},
    {"TIMING", "°"},
    {"AIR_FLOW_RATE", "g/s"},
    {"FUEL_RATE", "L/h"},
    {"REFERENCE_PERCENT_TORQUE", "N·m"},  // despite Android's name for it
    {"PERCENT", "%"},
    {"LOAD", "%"},
    {"TRIM", "%"},
    {"THROTTLE", "%"},
    {"PEDAL", "%"},
    {"RECIRCULATION", "%"},
    {"PURGE", "%"},
    {"LEVEL", "%"},
    {"REMAINING_LIFE", "%"},
});

Sensor make_sensor(bool is_float, int index, double value) {
  const int standard =
      is_float ? vehicle::Obd2Layout::kStandardFloats : vehicle::Obd2Layout::kStandardIntegers;
  Sensor sensor{{}, is_float, index, value};
  if (index >= standard) {
    sensor.name = cat(is_float ? "VENDOR_FLOAT_" : "VENDOR_INTEGER_", index - standard);
    return sensor;
  }
  sensor.name = vehicle::enumerator_name(
      is_float ? "DiagnosticFloatSensorIndex" : "DiagnosticIntegerSensorIndex", index);
  for (const auto& [part, unit] : kUnitsByName) {
    if (sensor.name.find(part) == std::string::npos) continue;
    sensor.unit = unit;
    break;
  }
  return sensor;
}

std::string monitor_flags(const vehicle::Obd2Frame& frame, std::int32_t flags) {
  const auto kind = frame.integers.find(static_cast<int>(Integer::IGNITION_MONITORS_SUPPORTED));
  std::string_view enum_name = "Obd2CommonIgnitionMonitors";
  if (kind != frame.integers.end()) {
    enum_name = kind->second == 0 ? "Obd2SparkIgnitionMonitors" : "Obd2CompressionIgnitionMonitors";
  }
  std::vector<std::string_view> names;
  for (const vehicle::Enumerator& flag : vehicle::enumerators(enum_name)) {
    if ((flags & flag.value) != 0) names.push_back(flag.name);
  }
  return join(names);
}

std::string meaning_of(const vehicle::Obd2Frame& frame, int index, std::int32_t value) {
  const auto named = [value](std::string_view enum_name) {
    return std::string(vehicle::enumerator_name(enum_name, value));
  };
  switch (static_cast<Integer>(index)) {
    case Integer::FUEL_SYSTEM_STATUS:
      return named("Obd2FuelSystemStatus");
    case Integer::MALFUNCTION_INDICATOR_LIGHT_ON:
      return value != 0 ? "ON" : "OFF";
    case Integer::IGNITION_MONITORS_SUPPORTED:
      return named("Obd2IgnitionMonitorKind");
    case Integer::IGNITION_SPECIFIC_MONITORS:
      return monitor_flags(frame, value);
    case Integer::COMMANDED_SECONDARY_AIR_STATUS:
      return named("Obd2SecondaryAirStatus");
    case Integer::FUEL_TYPE:
      return named("Obd2FuelType");
    default:
      return {};
  }
}
}  // namespace

std::vector<Sensor> name_sensors(const vehicle::Obd2Frame& frame) {
  std::vector<Sensor> sensors;
  for (const auto& [index, value] : frame.integers) {
    sensors.push_back(make_sensor(false, index, value));
    sensors.back().meaning = meaning_of(frame, index, value);
  }
  // Through its shortest text, so that 0.1f is not shown as 0.10000000149.
  for (const auto& [index, value] : frame.floats) {
    sensors.push_back(make_sensor(true, index, parse_number(cat(value)).value_or(value)));
  }
  return sensors;
}

}  // namespace carhost::diagnostic
