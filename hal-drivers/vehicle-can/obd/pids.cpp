#include "obd/pids.hpp"

#include <carhost/vehicle/standard.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace carhost::can::obd {
namespace {
using Float = vehicle::DiagnosticFloatSensorIndex;
using Integer = vehicle::DiagnosticIntegerSensorIndex;

constexpr std::uint8_t kMonitorStatus = 0x01;
constexpr std::uint8_t kOxygenSensorsInTwoBanks = 0x13;
constexpr std::uint8_t kOxygenSensorsInFourBanks = 0x1D;

struct Formula {
  std::size_t size = 1;
  double scale = 1;
  double offset = 0;
  bool is_signed = false;
  /// 0xFF says that the value is not used.
  bool may_be_unused = false;
};

constexpr Formula kByte{};
constexpr Formula kWord{2};
constexpr Formula kTens{1, 10};
constexpr Formula kPercent{1, 100.0 / 255};
constexpr Formula kTrim{1, 100.0 / 128, -100};
constexpr Formula kTemperature{1, 1, -40};
constexpr Formula kCatalyst{2, 0.1, -40};
constexpr Formula kRatio{2, 2.0 / 65536};
constexpr Formula kTorque{1, 1, -125};

struct Sensor {
  int index;
  bool is_float;

  Sensor(Float sensor, int further = 0) : index(static_cast<int>(sensor) + further), is_float(true) {}
  Sensor(Integer sensor, int further = 0) : index(static_cast<int>(sensor) + further), is_float(false) {}
};

struct Field {
  int pid;
  Sensor sensor;
  Formula formula;
  std::size_t first_byte = 0;
};

std::vector<Field> make_fields() {
  std::vector<Field> fields = {
      {0x03, Integer::FUEL_SYSTEM_STATUS, kByte},
      {0x04, Float::CALCULATED_ENGINE_LOAD, kPercent},
      {0x05, Float::ENGINE_COOLANT_TEMPERATURE, kTemperature},
      {0x06, Float::SHORT_TERM_FUEL_TRIM_BANK1, kTrim},
      {0x07, Float::LONG_TERM_FUEL_TRIM_BANK1, kTrim},
      {0x08, Float::SHORT_TERM_FUEL_TRIM_BANK2, kTrim},
      {0x09, Float::LONG_TERM_FUEL_TRIM_BANK2, kTrim},
      {0x0A, Float::FUEL_PRESSURE, {1, 3}},
      {0x0B, Float::INTAKE_MANIFOLD_ABSOLUTE_PRESSURE, kByte},
      {0x0C, Float::ENGINE_RPM, {2, 0.25}},
      {0x0D, Float::VEHICLE_SPEED, kByte},
      {0x0E, Float::TIMING_ADVANCE, {1, 0.5, -64}},
      {0x0F, Integer::INTAKE_AIR_TEMPERATURE, kTemperature},
      {0x10, Float::MAF_AIR_FLOW_RATE, {2, 0.01}},
      {0x11, Float::THROTTLE_POSITION, kPercent},
      {0x12, Integer::COMMANDED_SECONDARY_AIR_STATUS, kByte},
      {0x1F, Integer::RUNTIME_SINCE_ENGINE_START, kWord},
      {0x21, Integer::DISTANCE_TRAVELED_WITH_MALFUNCTION_INDICATOR_LIGHT_ON, kWord},
      {0x22, Float::FUEL_RAIL_PRESSURE, {2, 0.079}},
      {0x23, Float::FUEL_RAIL_GAUGE_PRESSURE, {2, 10}},
      {0x2C, Float::COMMANDED_EXHAUST_GAS_RECIRCULATION, kPercent},
      {0x2D, Float::EXHAUST_GAS_RECIRCULATION_ERROR, kTrim},
      {0x2E, Float::COMMANDED_EVAPORATIVE_PURGE, kPercent},
      {0x2F, Float::FUEL_TANK_LEVEL_INPUT, kPercent},
      {0x30, Integer::WARMUPS_SINCE_CODES_CLEARED, kByte},
      {0x31, Integer::DISTANCE_TRAVELED_SINCE_CODES_CLEARED, kWord},
      {0x32, Float::EVAPORATION_SYSTEM_VAPOR_PRESSURE, {2, 0.25, 0, true}},
      {0x33, Integer::ABSOLUTE_BAROMETRIC_PRESSURE, kByte},
      {0x3C, Float::CATALYST_TEMPERATURE_BANK1_SENSOR1, kCatalyst},
      {0x3D, Float::CATALYST_TEMPERATURE_BANK2_SENSOR1, kCatalyst},
      {0x3E, Float::CATALYST_TEMPERATURE_BANK1_SENSOR2, kCatalyst},
      {0x3F, Float::CATALYST_TEMPERATURE_BANK2_SENSOR2, kCatalyst},
      {0x42, Integer::CONTROL_MODULE_VOLTAGE, {2, 0.001}},
      {0x43, Float::ABSOLUTE_LOAD_VALUE, {2, 100.0 / 255}},
      {0x44, Float::FUEL_AIR_COMMANDED_EQUIVALENCE_RATIO, kRatio},
      {0x45, Float::RELATIVE_THROTTLE_POSITION, kPercent},
      {0x46, Integer::AMBIENT_AIR_TEMPERATURE, kTemperature},
      {0x47, Float::ABSOLUTE_THROTTLE_POSITION_B, kPercent},
      {0x48, Float::ABSOLUTE_THROTTLE_POSITION_C, kPercent},
      {0x49, Float::ACCELERATOR_PEDAL_POSITION_D, kPercent},
      {0x4A, Float::ACCELERATOR_PEDAL_POSITION_E, kPercent},
      {0x4B, Float::ACCELERATOR_PEDAL_POSITION_F, kPercent},
      {0x4C, Float::COMMANDED_THROTTLE_ACTUATOR, kPercent},
      {0x4D, Integer::TIME_WITH_MALFUNCTION_LIGHT_ON, kWord},
      {0x4E, Integer::TIME_SINCE_TROUBLE_CODES_CLEARED, kWord},
      {0x4F, Integer::MAX_FUEL_AIR_EQUIVALENCE_RATIO, kByte},
      {0x4F, Integer::MAX_OXYGEN_SENSOR_VOLTAGE, kByte, 1},
      {0x4F, Integer::MAX_OXYGEN_SENSOR_CURRENT, kByte, 2},
      {0x4F, Integer::MAX_INTAKE_MANIFOLD_ABSOLUTE_PRESSURE, kTens, 3},
      {0x50, Integer::MAX_AIR_FLOW_RATE_FROM_MASS_AIR_FLOW_SENSOR, kTens},
      {0x51, Integer::FUEL_TYPE, kByte},
      {0x52, Float::ETHANOL_FUEL_PERCENTAGE, kPercent},
      {0x53, Float::ABSOLUTE_EVAPORATION_SYSTEM_VAPOR_PRESSURE, {2, 0.005}},
      {0x55, Float::SHORT_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK1, kTrim},
      {0x55, Float::SHORT_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK3, kTrim, 1},
      {0x56, Float::LONG_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK1, kTrim},
      {0x56, Float::LONG_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK3, kTrim, 1},
      {0x57, Float::SHORT_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK2, kTrim},
      {0x57, Float::SHORT_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK4, kTrim, 1},
      {0x58, Float::LONG_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK2, kTrim},
      {0x58, Float::LONG_TERM_SECONDARY_OXYGEN_SENSOR_TRIM_BANK4, kTrim, 1},
      {0x59, Integer::FUEL_RAIL_ABSOLUTE_PRESSURE, {2, 10}},
      {0x5A, Float::RELATIVE_ACCELERATOR_PEDAL_POSITION, kPercent},
      {0x5B, Float::HYBRID_BATTERY_PACK_REMAINING_LIFE, kPercent},
      {0x5C, Integer::ENGINE_OIL_TEMPERATURE, kTemperature},
      {0x5D, Float::FUEL_INJECTION_TIMING, {2, 1.0 / 128, -210}},
      {0x5E, Float::ENGINE_FUEL_RATE, {2, 0.05}},
      {0x61, Integer::DRIVER_DEMAND_PERCENT_TORQUE, kTorque},
      {0x62, Integer::ENGINE_ACTUAL_PERCENT_TORQUE, kTorque},
      {0x63, Integer::ENGINE_REFERENCE_PERCENT_TORQUE, kWord},
  };
  for (int point = 0; point < 5; ++point) {
    fields.push_back(
        {0x64, {Integer::ENGINE_PERCENT_TORQUE_DATA_IDLE, point}, kTorque, static_cast<std::size_t>(point)});
  }
  // An oxygen sensor is one of three kinds, each with eight PIDs of its own.
  for (int sensor = 0; sensor < 8; ++sensor) {
    const Sensor voltage(Float::OXYGEN_SENSOR1_VOLTAGE, 3 * sensor);
    const Sensor trim(Float::OXYGEN_SENSOR1_SHORT_TERM_FUEL_TRIM, 3 * sensor);
    const Sensor ratio(Float::OXYGEN_SENSOR1_FUEL_AIR_EQUIVALENCE_RATIO, 3 * sensor);
    fields.insert(fields.end(), {{0x14 + sensor, voltage, {1, 0.005}},
                                 {0x14 + sensor, trim, {1, kTrim.scale, kTrim.offset, false, true}, 1},
                                 {0x24 + sensor, ratio, kRatio},
                                 {0x24 + sensor, voltage, {2, 8.0 / 65536}, 2},
                                 {0x34 + sensor, ratio, kRatio}});
  }
  return fields;
}

const std::vector<Field>& all_fields() {
  static const std::vector<Field> fields = make_fields();
  return fields;
}

void decode_field(const Field& field, std::span<const std::uint8_t> data, vehicle::Obd2Frame& frame) {
  const Formula& formula = field.formula;
  if (data.size() < field.first_byte + formula.size) return;
  int raw = 0;
  for (const std::uint8_t byte : data.subspan(field.first_byte, formula.size)) raw = raw << 8 | byte;
  if (formula.may_be_unused && raw == 0xFF) return;
  const double value =
      (formula.is_signed ? static_cast<std::int16_t>(raw) : raw) * formula.scale + formula.offset;
  if (field.sensor.is_float) {
    frame.floats[field.sensor.index] = static_cast<float>(value);
  } else {
    frame.integers[field.sensor.index] = static_cast<std::int32_t>(std::lround(value));
  }
}

/// Android has a pair of bits for each monitor, "available" and "incomplete", in another order than J1979.
void decode_monitors(std::span<const std::uint8_t> data, vehicle::Obd2Frame& frame) {
  if (data.size() < 4) return;
  const bool compression = (data[1] & 0x08) != 0;
  std::int32_t monitors = 0;
  int next = 0;
  const auto add = [&](int available, int incomplete, std::initializer_list<int> bits) {
    for (const int bit : bits) {
      monitors |= ((available >> bit & 1) | (incomplete >> bit & 1) << 1) << next;
      next += 2;
    }
  };
  add(data[1], data[1] >> 4, {2, 1, 0});
  if (compression) {
    add(data[2], data[3], {7, 6, 5, 3, 1, 0});
  } else {
    add(data[2], data[3], {7, 6, 5, 4, 3, 2, 1, 0});
  }
  // Any ECU can light the lamp.
  frame.integers[Sensor(Integer::MALFUNCTION_INDICATOR_LIGHT_ON).index] |= data[0] >> 7;
  frame.integers[Sensor(Integer::IGNITION_MONITORS_SUPPORTED).index] = compression ? 1 : 0;
  frame.integers[Sensor(Integer::IGNITION_SPECIFIC_MONITORS).index] = monitors;
}

bool counts_oxygen_sensors(std::uint8_t pid) {
  return pid == kOxygenSensorsInTwoBanks || pid == kOxygenSensorsInFourBanks;
}
}  // namespace

bool has_sensor(std::uint8_t pid) {
  return pid == kMonitorStatus || counts_oxygen_sensors(pid) ||
         std::any_of(all_fields().begin(), all_fields().end(),
                     [pid](const Field& field) { return field.pid == pid; });
}

void decode_pid(std::uint8_t pid, std::span<const std::uint8_t> data, vehicle::Obd2Frame& frame) {
  if (pid == kMonitorStatus) decode_monitors(data, frame);
  if (counts_oxygen_sensors(pid) && !data.empty()) {
    frame.integers[Sensor(Integer::NUM_OXYGEN_SENSORS_PRESENT).index] = std::popcount(data[0]);
  }
  for (const Field& field : all_fields()) {
    if (field.pid == pid) decode_field(field, data, frame);
  }
}

std::string trouble_code(std::uint8_t high, std::uint8_t low) {
  if (high == 0 && low == 0) return {};
  return cat("PCBU"[high >> 6], hex((high & 0x3FU) << 8 | low, 4).substr(2));
}

}  // namespace carhost::can::obd
