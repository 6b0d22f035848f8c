#include "trouble_codes.hpp"

#include <algorithm>
#include <array>

namespace carhost::diagnostic {
namespace {
using Described = std::pair<std::string_view, std::string_view>;

constexpr auto kCommonCodes = std::to_array<Described>({
    {"P0011", "Intake camshaft timing too far advanced, bank 1"},
    {"P0016", "Crankshaft and camshaft positions disagree, bank 1"},
    {"P0087", "Fuel rail pressure too low"},
    {"P0088", "Fuel rail pressure too high"},
    {"P0125", "Coolant too cold for closed-loop fuel control"},
    {"P0128", "Coolant stays below the thermostat's temperature"},
    {"P0133", "Oxygen sensor responds slowly, bank 1 sensor 1"},
    {"P0135", "Oxygen sensor heater circuit, bank 1 sensor 1"},
    {"P0141", "Oxygen sensor heater circuit, bank 1 sensor 2"},
    {"P0171", "Mixture too lean, bank 1"},
    {"P0172", "Mixture too rich, bank 1"},
    {"P0174", "Mixture too lean, bank 2"},
    {"P0175", "Mixture too rich, bank 2"},
    {"P0217", "Engine overheated"},
    {"P0234", "Too much boost pressure"},
    {"P0299", "Too little boost pressure"},
    {"P0300", "Random or multiple cylinder misfire"},
    {"P0401", "Too little exhaust gas recirculation"},
    {"P0402", "Too much exhaust gas recirculation"},
    {"P0420", "Catalyst efficiency below threshold, bank 1"},
    {"P0430", "Catalyst efficiency below threshold, bank 2"},
    {"P0440", "Evaporative emission system fault"},
    {"P0441", "Evaporative emission system: wrong purge flow"},
    {"P0442", "Evaporative emission system: small leak"},
    {"P0455", "Evaporative emission system: large leak"},
    {"P0456", "Evaporative emission system: very small leak"},
    {"P0500", "Vehicle speed sensor fault"},
    {"P0505", "Idle control system fault"},
    {"P0506", "Idle speed too low"},
    {"P0507", "Idle speed too high"},
    {"P0562", "System voltage low"},
    {"P0563", "System voltage high"},
    {"P0606", "Control module processor fault"},
    {"P0700", "Transmission control system fault"},
    {"P0A80", "Hybrid battery pack needs replacing"},
    {"U0001", "High-speed CAN bus fault"},
    {"U0073", "Control module is bus-off"},
    {"U0100", "Lost communication with the engine control module"},
    {"U0101", "Lost communication with the transmission control module"},
    {"U0121", "Lost communication with the anti-lock brake module"},
    {"U0140", "Lost communication with the body control module"},
    {"U0155", "Lost communication with the instrument cluster"},
});

/// Each of these has five codes in a row, one for each of `kCircuitFaults`.
constexpr auto kSensorCircuits = std::to_array<std::pair<int, std::string_view>>({
    {100, "Air flow sensor"},
    {105, "Manifold pressure sensor"},
    {110, "Intake air temperature sensor"},
    {115, "Coolant temperature sensor"},
    {120, "Throttle or pedal position sensor A"},
    {190, "Fuel rail pressure sensor"},
    {325, "Knock sensor 1"},
    {335, "Crankshaft position sensor A"},
    {340, "Camshaft position sensor A"},
    {460, "Fuel level sensor"},
});
constexpr auto kCircuitFaults = std::to_array<std::string_view>(
    {"circuit fault", "out of range", "signal low", "signal high", "signal intermittent"});

/// By the third character of a P0 code.
constexpr auto kPowertrainAreas = std::to_array<Described>({
    {"012", "fuel and air metering"},
    {"3", "ignition or misfire"},
    {"4", "emission controls"},
    {"5", "speed and idle control"},
    {"6", "control module and its outputs"},
    {"789", "transmission"},
    {"ABC", "hybrid propulsion"},
});

bool is_code(std::string_view code) {
  return code.size() == 5 && contains(std::string_view("PCBU"), code[0]) && code[1] >= '0' &&
         code[1] <= '3' && code.find_first_not_of("0123456789ABCDEF", 2) == std::string_view::npos;
}

std::string describe_series(std::string_view code) {
  constexpr int kMostCylinders = 12;
  const auto number = code.starts_with("P0") ? parse_integer(code.substr(2)) : std::nullopt;
  if (!number) return {};
  if (*number > 200 && *number <= 200 + kMostCylinders)
    return cat("Cylinder ", *number - 200, " injector circuit");
  if (*number > 300 && *number <= 300 + kMostCylinders) return cat("Cylinder ", *number - 300, " misfire");
  for (const auto& [first, sensor] : kSensorCircuits) {
    if (*number >= first && *number < first + std::ssize(kCircuitFaults))
      return cat(sensor, ": ", kCircuitFaults[*number - first]);
  }
  return {};
}

std::string describe_group(std::string_view code) {
  constexpr auto kSystems = std::to_array<std::string_view>({"Powertrain", "Chassis", "Body", "Network"});
  const std::string_view system = kSystems[std::string_view("PCBU").find(code[0])];
  const bool by_manufacturer =
      code[1] == '1' || (code[0] == 'P' ? code[1] == '3' && code[2] < '4' : code[1] == '2');
  if (by_manufacturer) return cat(system, " fault, defined by the manufacturer");
  for (const auto& [digits, area] : kPowertrainAreas) {
    if (code.starts_with("P0") && contains(digits, code[2])) return cat(system, " fault: ", area);
  }
  return cat(system, " fault");
}
}  // namespace

Status TroubleCodes::add(std::string_view text, const std::string& path) {
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.empty() || line.starts_with('#')) continue;
    const std::size_t gap = std::min(line.find_first_of(" \t"), line.size());
    const std::string code = to_upper(line.substr(0, gap));
    if (!is_code(code) || gap == line.size()) {
      return invalid_argument(path, ':', number,
                              ": expected a code such as P1326, a space and a description");
    }
    added_[code] = trim(line.substr(gap));
  }
  return {};
}

std::string TroubleCodes::describe(std::string_view code) const {
  const std::string name = to_upper(code);
  if (!is_code(name)) return {};
  if (const auto found = added_.find(name); found != added_.end()) return found->second;
  for (const auto& [known, description] : kCommonCodes) {
    if (known == name) return std::string(description);
  }
  const std::string in_series = describe_series(name);
  return in_series.empty() ? describe_group(name) : in_series;
}

}  // namespace carhost::diagnostic
