#pragma once

#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/driver.hpp>
#include <carhost/vehicle/properties.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::vehicle {

inline constexpr std::int32_t kLeft = 0x1;
inline constexpr std::int32_t kRight = 0x4;
inline constexpr Property<std::int32_t> kVendorLevel{
    make_id(Group::VENDOR, AreaType::GLOBAL, Type::INT32, 1)};
inline constexpr Property<std::string> kVendorText{make_id(Group::VENDOR, AreaType::GLOBAL, Type::STRING, 2)};

inline std::vector<Config> usual_configs() {
  std::vector<Config> configs;
  for (const std::int32_t id : std::initializer_list<std::int32_t>{
           prop::INFO_MAKE, prop::INFO_VIN, prop::NIGHT_MODE, prop::PERF_VEHICLE_SPEED, prop::FUEL_LEVEL,
           prop::AP_POWER_STATE_REQ, prop::CRUISE_CONTROL_TYPE, prop::CRUISE_CONTROL_COMMAND,
           prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, kVendorLevel, kVendorText}) {
    configs.push_back(default_config(id));
  }
  configs.push_back(default_config(prop::HVAC_FAN_DIRECTION, {kLeft}));
  configs.push_back(default_config(prop::SEAT_MEMORY_SET, {kLeft}));
  configs.emplace_back(default_config(prop::DISTANCE_DISPLAY_UNITS)).config_array = {0x23, 0x24};
  configs.emplace_back(default_config(prop::HEADLIGHTS_SWITCH)).areas[0].supported_enums = {0, 1};
  configs.emplace_back(default_config(prop::DOOR_LOCK, {kLeft, kRight})).areas[1].access = Access::READ;
  configs.emplace_back(default_config(prop::HVAC_FAN_SPEED)).areas = {{kLeft, Access::NONE, 1, 7},
                                                                      {kRight, Access::NONE, 1, 7}};
  return configs;
}

/// The SDK's driver base, with hooks.
class CarDriver final : public Driver {
 public:
  CarDriver(Context& context, std::vector<Config> configs) : Driver(context) {
    gets = 0;
    declare(std::move(configs)).value();
    publish(prop::INFO_MAKE, "Acme");
    publish(prop::PERF_VEHICLE_SPEED, 0);
    publish(prop::FUEL_LEVEL, 5000);
    publish(prop::HVAC_FAN_SPEED, 3, kLeft);
    publish(prop::HVAC_FAN_SPEED, 3, kRight);
    publish(kVendorLevel, 1);
    publish(kVendorText, "first");
  }

  Async<Value> on_get(Value request) override {
    ++gets;
    if (const Status status = before_get(request); !status) return status.error();
    return Driver::on_get(std::move(request));
  }
  Async<void> on_set(Value value) override {
    ++sets;
    return instead_of_set ? instead_of_set(value) : Driver::on_set(std::move(value));
  }

  static inline int gets = 0;
  int sets = 0;
  Callback<Status(const Value&)> before_get;
  Callback<Async<void>(const Value&)> instead_of_set;
};

/// The plugin over the real `vehicle` plugin and one driver.
struct PropertyFixture {
  PropertyFixture() {
    REQUIRE(rig.start_plugin("vehicle"));
    REQUIRE(rig.start());
  }

  void add_config(Config config) {
    std::vector<Config> configs = usual_configs();
    std::erase_if(configs, [&](const Config& each) { return each.property == config.property; });
    configs.push_back(std::move(config));
    REQUIRE(driver->declare(std::move(configs)));
    rig.settle();
  }
  void watch(testing::Recorder<Value>& seen, const Subscription& subscription) {
    seen.handle = proxy.subscribe(subscription, seen.handler(), seen.options());
    rig.settle();
  }

  testing::Rig rig;
  CarDriver* driver = &rig.add<CarDriver>("driver", usual_configs());
  Bus& app = rig.client();
  property::Proxy proxy{app};
  Properties properties{app};
};

using Texts = std::vector<std::string>;
inline Texts texts(const std::vector<Value>& values) {
  Texts all;
  for (const Value& value : values) all.push_back(format_value(value));
  return all;
}

}  // namespace carhost::vehicle
