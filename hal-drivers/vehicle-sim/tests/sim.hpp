#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/value.hpp>

namespace carhost::vehicle::sim {

inline constexpr std::int32_t kLeft = 1;
inline constexpr std::int32_t kRight = 4;

/// The simulator as the vehicle service sees it.
struct Sim {
  void start(const std::string& settings = {}) {
    REQUIRE(rig.start(settings));
    described.handle = hal.describe(described.handler());
    seen.handle = hal.events(seen.handler());
    rig.settle();
  }
  /// A setting that names a new file with these declarations.
  std::string file_setting(const char* setting, std::string_view declarations) const {
    return cat(setting, " = ['", folder.write("car.json", cat("{\"properties\": [\n", declarations, "]}")),
               "']");
  }

  const Config& config(std::int32_t property) const {
    const Config* found = find_config(described.events.back().configs, property);
    REQUIRE(found != nullptr);
    return *found;
  }
  void subscribe(std::int32_t property, float rate_hz = 0) {
    hal::vehicle::Demand demand{property};
    for (const AreaConfig& area : config(property).areas) demand.areas.push_back({area.area, rate_hz});
    REQUIRE(rig.wait(hal.subscribe(demand)));
  }

  Result<Value> get(const Value& request) { return rig.wait(hal.get(request)); }
  template <class T>
  T read(Property<T> property, std::int32_t area = 0) {
    return payload_of<T>(get({property, area}).value()).value();
  }
  StatusCode get_status(const Value& request) { return outcome(get(request)); }
  template <class T>
  StatusCode set(Property<T> property, const std::type_identity_t<T>& value, std::int32_t area = 0) {
    return outcome(rig.wait(hal.set(make_value(property, value, area))));
  }
  void inject(const Value& value) { REQUIRE(rig.wait(hal.inject(value))); }

  /// The events since the last call.
  std::vector<Value> events() {
    rig.settle();
    return std::exchange(seen.events, {});
  }

  template <class T>
  static StatusCode outcome(const Result<T>& result) {
    return result ? StatusCode::OK : status_of(result.error());
  }

  testing::TempDir folder;
  testing::Rig rig;
  hal::vehicle::Proxy hal{rig.neighbour()};
  testing::Recorder<hal::vehicle::Description> described;
  testing::Recorder<Value> seen;
};

}  // namespace carhost::vehicle::sim
