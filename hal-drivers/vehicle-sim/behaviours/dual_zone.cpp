// HVAC_DUAL_ON keeps the temperature equal in all seats of its area.
#include "behaviour.hpp"

namespace carhost::vehicle::sim {
namespace {

class DualZone final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  std::optional<Status> set(const Value& value) override {
    if (value.property == prop::HVAC_DUAL_ON && value.int32s.front() == 1) equalize(value.area, {});
    if (value.property != prop::HVAC_TEMPERATURE_SET) return {};
    for (const std::int32_t area : areas_of(prop::HVAC_DUAL_ON)) {
      if (covers(area, value.area) && stored_int(prop::HVAC_DUAL_ON, area) == 1)
        equalize(area, value.floats.front());
    }
    return {};
  }

 private:
  /// Without a temperature, that of the first seat counts. A seat whose power is off is left out.
  void equalize(std::int32_t dual_area, std::optional<float> celsius) const {
    for (const std::int32_t area : areas_of(prop::HVAC_TEMPERATURE_SET)) {
      const Value* stored = car().stored(prop::HVAC_TEMPERATURE_SET, area);
      float present = 0;
      if (!covers(dual_area, area) || stored == nullptr || !extract(*stored, present)) continue;
      if (!celsius) celsius = present;
      car().publish(prop::HVAC_TEMPERATURE_SET, *celsius, area);
    }
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_dual_zone(Driver& car, const Settings& settings) {
  return std::make_unique<DualZone>(car, settings);
}

}  // namespace carhost::vehicle::sim
