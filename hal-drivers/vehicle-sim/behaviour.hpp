// What the simulated car does beyond storing values. Each file in behaviours/ adds one thing.
#pragma once

#include "settings.hpp"

#include <carhost/vehicle/driver.hpp>

namespace carhost::vehicle::sim {

class Behaviour : Pinned {
 public:
  Behaviour(Driver& car, const Settings& settings) : car_(car), settings_(settings) {}
  virtual ~Behaviour() = default;

  /// Sees each config before it is declared.
  virtual void adjust(Config& /*config*/) {}
  /// The car has its configs and first values.
  virtual void start() {}
  /// An answer ends the request. Without one the next behaviour sees it, and at last the store.
  virtual std::optional<Result<Value>> get(const Value& /*request*/) { return {}; }
  virtual std::optional<Status> set(const Value& /*value*/) { return {}; }
  /// A test or a drive made the vehicle send this.
  virtual void injected(const Value& /*value*/) {}

 protected:
  Driver& car() const { return car_; }
  const Settings& settings() const { return settings_; }

  /// The first int32 that is stored there.
  std::optional<std::int32_t> stored_int(std::int32_t property, std::int32_t area = 0) const {
    const Value* value = car_.stored(property, area);
    if (value == nullptr || value->int32s.empty()) return {};
    return value->int32s.front();
  }

  /// The property's areas; none if the car lacks it.
  std::vector<std::int32_t> areas_of(std::int32_t property) const {
    std::vector<std::int32_t> areas;
    if (const Config* config = car_.config(property)) {
      for (const AreaConfig& each : config->areas) areas.push_back(each.area);
    }
    return areas;
  }

 private:
  Driver& car_;
  const Settings& settings_;
};

constexpr bool covers(std::int32_t outer_area, std::int32_t inner_area) {
  return (outer_area & inner_area) == inner_area;
}

using MakeBehaviour = std::unique_ptr<Behaviour>(Driver& car, const Settings& settings);

MakeBehaviour make_adas, make_dual_zone, make_heartbeat, make_hvac_power, make_map_service, make_obd2,
    make_power_handshake, make_temperature_suggestion, make_test_properties, make_user_hal;

/// In the order in which they see a request.
inline constexpr MakeBehaviour* kBehaviours[] = {
    make_hvac_power, make_dual_zone,       make_temperature_suggestion,
    make_adas,       make_power_handshake, make_heartbeat,
    make_obd2,       make_map_service,     make_test_properties,
    make_user_hal};

}  // namespace carhost::vehicle::sim
