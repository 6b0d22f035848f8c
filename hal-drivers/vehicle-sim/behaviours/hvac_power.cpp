// The properties in HVAC_POWER_ON's config array work only where the power is on.
#include "behaviour.hpp"

#include <carhost/vehicle/text.hpp>

namespace carhost::vehicle::sim {
namespace {

class HvacPower final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void start() override {
    if (const Config* power = car().config(prop::HVAC_POWER_ON)) dependents_ = power->config_array;
    for (const std::int32_t area : areas_of(prop::HVAC_POWER_ON)) {
      if (stored_int(prop::HVAC_POWER_ON, area) == 0) announce(area, false);
    }
  }

  std::optional<Result<Value>> get(const Value& request) override { return refuse_if_off(request); }

  std::optional<Status> set(const Value& value) override {
    if (value.property != prop::HVAC_POWER_ON) return refuse_if_off(value);
    car().publish(value);
    injected(value);
    return Status();
  }

  void injected(const Value& value) override {
    bool on = false;
    if (value.property == prop::HVAC_POWER_ON && extract(value, on)) announce(value.area, on);
  }

 private:
  std::optional<Error> refuse_if_off(const Value& request) const {
    if (!contains(dependents_, request.property)) return {};
    for (const std::int32_t area : areas_of(prop::HVAC_POWER_ON)) {
      if (covers(area, request.area) && stored_int(prop::HVAC_POWER_ON, area) == 0) {
        return refusal(StatusCode::NOT_AVAILABLE_DISABLED, cat(address_name(request.property, request.area),
                                                               " is not available: HVAC_POWER_ON is off"));
      }
    }
    return {};
  }

  void announce(std::int32_t power_area, bool on) const {
    for (const std::int32_t dependent : dependents_) {
      for (const std::int32_t area : areas_of(dependent)) {
        const Value* stored = car().stored(dependent, area);
        if (stored == nullptr || !covers(power_area, area)) continue;
        Value value = *stored;
        value.status = on ? ValueStatus::AVAILABLE : ValueStatus::UNAVAILABLE;
        value.timestamp_ns = 0;
        car().emit(value);
      }
    }
  }

  std::vector<std::int32_t> dependents_;
};

}  // namespace

std::unique_ptr<Behaviour> make_hvac_power(Driver& car, const Settings& settings) {
  return std::make_unique<HvacPower>(car, settings);
}

}  // namespace carhost::vehicle::sim
