#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::vehicle {

/// A driver that does only what a test tells it to, right or wrong.
class ScriptedDriver final : public Plugin<hal::vehicle::Provider> {
 public:
  ScriptedDriver(Context& context, hal::vehicle::Description first, std::vector<Value> initial)
      : Plugin(context), description(std::move(first)) {
    for (const Value& value : initial) values[key_of(value.property, value.area)] = value;
  }

  void send(const Value& value) {
    values[key_of(value.property, value.area)] = value;
    listeners.send(value);
  }
  void send_description(hal::vehicle::Description next) {
    description = std::move(next);
    describers.send(description);
  }

  Async<void> describe(Caller /*caller*/, Stream<hal::vehicle::Description> stream) override {
    stream.send(description);
    describers.add(std::move(stream));
    return {};
  }
  Async<void> events(Caller /*caller*/, Stream<Value> stream) override {
    event_streams.push_back(stream);
    listeners.add(std::move(stream));
    return {};
  }
  Async<Value> get(Caller /*caller*/, Value request) override {
    ++gets;
    if (on_get) return on_get();
    const auto found = values.find(key_of(request.property, request.area));
    if (found == values.end()) return refusal(StatusCode::NOT_AVAILABLE, "never set");
    return found->second;
  }
  Async<void> set(Caller /*caller*/, Value request) override {
    sets.push_back(request);
    return on_set();
  }
  Async<void> subscribe(Caller /*caller*/, hal::vehicle::Demand request) override {
    if (demand_answer) demands[request.property] = request.areas;
    return demand_answer;
  }
  Async<void> set_errors(Caller /*caller*/, Stream<SetError> /*stream*/) override { return lacking(); }
  Async<void> inject(Caller /*caller*/, Value /*request*/) override { return lacking(); }
  Async<DebugReply> debug(Caller /*caller*/, DebugRequest request) override {
    return DebugReply{cat(description.configs.size(), " configs; ", join(request.arguments))};
  }

  hal::vehicle::Description description;
  std::map<std::uint64_t, Value> values;
  std::map<std::int32_t, std::vector<hal::vehicle::AreaDemand>> demands;
  std::vector<Value> sets;
  int gets = 0;
  Callback<Async<Value>()> on_get;
  Callback<Async<void>()> on_set;
  Status demand_answer;
  Broadcast<hal::vehicle::Description> describers;
  Broadcast<Value> listeners;
  std::vector<Stream<Value>> event_streams;

 private:
  static Error lacking() { return make_error(Code::UNKNOWN, "not implemented"); }
};

inline Config speed_config() {
  Config config = default_config(prop::PERF_VEHICLE_SPEED);
  config.max_rate_hz = 10;
  return config;
}

inline std::vector<Config> usual_configs() {
  return {speed_config(), default_config(prop::NIGHT_MODE), default_config(prop::INFO_MAKE),
          default_config(prop::HVAC_FAN_SPEED, {0x11, 0x4}), default_config(prop::HW_KEY_INPUT)};
}

inline Value at(Duration time, Value value) {
  value.timestamp_ns = time.count();
  return value;
}

/// The plugin over one scripted driver.
struct VehicleFixture {
  VehicleFixture() { REQUIRE(rig.start()); }

  ScriptedDriver& add_driver(const std::string& id, std::vector<Config> configs,
                             std::vector<Value> values = {}) {
    return rig.add<ScriptedDriver>(id, hal::vehicle::Description{std::move(configs)}, std::move(values));
  }
  void watch(testing::Recorder<Value>& seen, const Subscription& subscription) {
    seen.handle = proxy.subscribe(subscription, seen.handler(), seen.options());
    rig.settle();
  }

  testing::Rig rig;
  ScriptedDriver* driver = &add_driver(
      "first", usual_configs(), {make_value(prop::NIGHT_MODE, true), make_value(prop::INFO_MAKE, "Acme")});
  Bus& bus = rig.neighbour();
  Proxy proxy{bus};
  Vehicle vehicle{bus};
};

inline std::vector<std::string> texts(const std::vector<Value>& values) {
  std::vector<std::string> all;
  for (const Value& value : values) all.push_back(format_value(value));
  return all;
}
using Texts = std::vector<std::string>;

}  // namespace carhost::vehicle
