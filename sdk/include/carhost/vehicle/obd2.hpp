// The payload of OBD2_LIVE_FRAME and OBD2_FREEZE_FRAME. A plain value, for any thread.
#pragma once

#include <carhost/interfaces/vehicle.types.hpp>

#include <map>

namespace carhost::vehicle {

/// How many sensors of each type a frame has room for. A vendor's follow the standard ones.
struct Obd2Layout {
  static constexpr int kStandardIntegers = 32;
  static constexpr int kStandardFloats = 71;

  int integers = kStandardIntegers;
  int floats = kStandardFloats;

  /// From the counts of vendor sensors in the property's config array. A count that is missing is 0.
  static Obd2Layout of(const Config& config);
};

struct Obd2Frame {
  /// The sensors that are present, by `DiagnosticIntegerSensorIndex` and `DiagnosticFloatSensorIndex`.
  std::map<int, std::int32_t> integers;
  std::map<int, float> floats;
  /// Of a freeze frame.
  std::string trouble_code;

  /// A sensor is present if its bit is set and the payload is long enough to hold it.
  static Obd2Frame from_value(const Value& value, Obd2Layout layout = {});
  /// Leaves out sensors for which the layout has no room. Its timestamp is 0.
  Value to_value(std::int32_t property, Obd2Layout layout = {}) const;
};

}  // namespace carhost::vehicle
