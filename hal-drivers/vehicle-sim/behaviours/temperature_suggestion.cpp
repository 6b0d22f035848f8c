// Answers a wished temperature with the nearest that the car can be set to, in both units.
#include "behaviour.hpp"

#include <algorithm>
#include <cmath>

namespace carhost::vehicle::sim {
namespace {

class TemperatureSuggestion final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  std::optional<Status> set(const Value& value) override {
    if (value.property != prop::HVAC_TEMPERATURE_VALUE_SUGGESTION) return {};
    const std::vector<float>& asked = value.floats;
    if (asked.size() != 4 || (asked[1] != kCelsius && asked[1] != kFahrenheit)) {
      return refusal(StatusCode::INVALID_ARG,
                     "a suggestion takes a temperature, its unit (48 Celsius, 49 Fahrenheit) and two zeros");
    }
    const auto celsius = scale(0);
    const auto fahrenheit = scale(3);
    if (!celsius || !fahrenheit) {
      return refusal(StatusCode::NOT_AVAILABLE, "the config array of HVAC_TEMPERATURE_SET gives no steps");
    }
    const float step = (asked[1] == kCelsius ? celsius : fahrenheit)->nearest_step(asked[0]);
    car().emit(make_value(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION,
                          {asked[0], asked[1], celsius->degrees_at(step), fahrenheit->degrees_at(step)}));
    return Status();
  }

 private:
  static constexpr auto kCelsius = static_cast<float>(VehicleUnit::CELSIUS);
  static constexpr auto kFahrenheit = static_cast<float>(VehicleUnit::FAHRENHEIT);

  /// In tenths of a degree.
  struct Scale {
    float min;
    float max;
    float increment;

    float nearest_step(float degrees) const {
      return std::round((std::clamp(degrees * 10, min, max) - min) / increment);
    }
    float degrees_at(float step) const { return (min + step * increment) / 10; }
  };

  std::optional<Scale> scale(std::size_t first) const {
    const Config* config = car().config(prop::HVAC_TEMPERATURE_SET);
    if (config == nullptr || config->config_array.size() < first + 3) return {};
    const auto at = [&](std::size_t offset) {
      return static_cast<float>(config->config_array[first + offset]);
    };
    if (at(0) > at(1) || at(2) <= 0) return {};
    return Scale{at(0), at(1), at(2)};
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_temperature_suggestion(Driver& car, const Settings& settings) {
  return std::make_unique<TemperatureSuggestion>(car, settings);
}

}  // namespace carhost::vehicle::sim
