#include "mapping/units.hpp"

#include <array>
#include <numbers>

namespace carhost::can {
namespace {
enum class Quantity {
  SPEED,
  LENGTH,
  TEMPERATURE,
  ANGLE,
  PRESSURE,
  VOLUME,
  POWER,
  ENERGY,
  CURRENT,
  VOLTAGE,
  TIME,
  ROTATION
};

struct Unit {
  Quantity quantity;
  std::string_view spellings;
  Linear to_base;
};

constexpr auto kUnits = std::to_array<Unit>({
    {Quantity::SPEED, "m/s,mps,METER_PER_SEC", {}},
    {Quantity::SPEED, "km/h,kph,kmh,kmph,km/hr,Unit_KiloMeterPerHour", {1 / 3.6}},
    {Quantity::SPEED, "mph,mi/h", {0.44704}},
    {Quantity::LENGTH, "m,METER,Unit_Meter", {}},
    {Quantity::LENGTH, "mm,MILLIMETER", {0.001}},
    {Quantity::LENGTH, "cm", {0.01}},
    {Quantity::LENGTH, "km,KILOMETER,Unit_KiloMeter", {1000}},
    {Quantity::LENGTH, "mi,mile,miles", {1609.344}},
    {Quantity::TEMPERATURE, "degC,°C,C,deg C,℃,CELSIUS,Unit_DegreCelsi", {}},
    {Quantity::TEMPERATURE, "degF,°F,F,deg F,FAHRENHEIT", {5.0 / 9, -160.0 / 9}},
    {Quantity::TEMPERATURE, "K,KELVIN", {1, -273.15}},
    {Quantity::ANGLE, "deg,°,degree,DEGREES,Unit_DegreOfArc", {}},
    {Quantity::ANGLE, "rad", {180 / std::numbers::pi}},
    {Quantity::PRESSURE, "kPa,KILOPASCAL", {}},
    {Quantity::PRESSURE, "Pa", {0.001}},
    {Quantity::PRESSURE, "hPa,mbar", {0.1}},
    {Quantity::PRESSURE, "bar,Unit_Bar", {100}},
    {Quantity::PRESSURE, "psi", {6.894757293168}},
    {Quantity::VOLUME, "l,liter,litre,Unit_Liter", {}},
    {Quantity::VOLUME, "ml,MILLILITER", {0.001}},
    {Quantity::VOLUME, "US_GALLON", {3.785411784}},
    {Quantity::VOLUME, "IMPERIAL_GALLON", {4.54609}},
    {Quantity::POWER, "W,watt", {}},
    {Quantity::POWER, "mW,MILLIWATTS", {0.001}},
    {Quantity::POWER, "kW", {1000}},
    {Quantity::ENERGY, "Wh,WATT_HOUR", {}},
    {Quantity::ENERGY, "kWh", {1000}},
    {Quantity::CURRENT, "A,amp,amps,AMPERE", {}},
    {Quantity::CURRENT, "mA", {0.001}},
    {Quantity::VOLTAGE, "V,volt", {}},
    {Quantity::VOLTAGE, "mV", {0.001}},
    {Quantity::TIME, "s,sec,SECS", {}},
    {Quantity::TIME, "ms,MILLI_SECS", {0.001}},
    {Quantity::TIME, "min", {60}},
    {Quantity::TIME, "h", {3600}},
    {Quantity::ROTATION, "rpm,1/min,U/min,Unit_MinutInver", {}},
    {Quantity::ROTATION, "rad/s", {30 / std::numbers::pi}},
});

const Unit* find_unit(std::string_view name) {
  for (const Unit& unit : kUnits) {
    for (const std::string& spelling : split(unit.spellings, ',')) {
      if (equal_ignoring_case(spelling, trim(name))) return &unit;
    }
  }
  return nullptr;
}
}  // namespace

Result<Linear> conversion_between(std::string_view from, std::string_view to) {
  if (equal_ignoring_case(trim(from), to)) return Linear{};
  const Unit* source = find_unit(from);
  const Unit* target = find_unit(to);
  if (source != nullptr && target != nullptr && source->quantity == target->quantity) {
    return source->to_base.then(target->to_base.inverse());
  }
  std::vector<std::string_view> choices;
  for (const Unit& unit : kUnits) {
    if (target != nullptr && unit.quantity == target->quantity) {
      choices.push_back(unit.spellings.substr(0, unit.spellings.find(',')));
    }
  }
  return invalid_argument(
      "the unit '", from, "' does not convert to ", to,
      "; give scale, or unit as one of: ", choices.empty() ? std::string(to) : join(choices));
}

}  // namespace carhost::can
