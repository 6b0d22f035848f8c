#include "fixture.hpp"

#include <sys/stat.h>
#include <unistd.h>

namespace carhost::vehicle {
namespace {

struct MirrorFixture : PropertyFixture {
  /// The value if it came from shared memory, which is when no driver was asked.
  template <class T>
  std::optional<T> shared(Property<T> property, std::int32_t area = 0) {
    const int gets = CarDriver::gets;
    const Result<T> value = rig.wait(properties.get(property, area));
    return value && CarDriver::gets == gets ? std::optional(*value) : std::nullopt;
  }
  template <class T>
  void warm_up(Property<T> property, std::int32_t area = 0) {
    REQUIRE(rig.wait(properties.get(property, area)));
    rig.settle();
  }
};

std::string all_bytes(const Fd& memory) {
  struct stat facts {};
  REQUIRE(::fstat(memory.get(), &facts) == 0);
  std::string bytes(static_cast<std::size_t>(facts.st_size), '\0');
  REQUIRE(::pread(memory.get(), bytes.data(), bytes.size(), 0) == facts.st_size);
  return bytes;
}

bool holds(const Fd& memory, float number) {
  return all_bytes(memory).find(std::string_view(reinterpret_cast<const char*>(&number), sizeof number)) !=
         std::string::npos;
}

}  // namespace

TEST_CASE_METHOD(MirrorFixture,
                 "from the second read on, values come from shared memory and follow the driver") {
  warm_up(prop::INFO_MAKE);
  warm_up(prop::PERF_VEHICLE_SPEED);
  warm_up(prop::HVAC_FAN_SPEED, kLeft);
  const int gets = CarDriver::gets;
  driver->publish(prop::PERF_VEHICLE_SPEED, 12.5F);
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 6, {kLeft})));
  CHECK(shared(prop::INFO_MAKE) == "Acme");
  CHECK(shared(prop::PERF_VEHICLE_SPEED) == 12.5F);
  CHECK(shared(prop::HVAC_FAN_SPEED, kLeft) == 6);
  CHECK(shared(prop::HVAC_FAN_SPEED, kRight) == 3);
  CHECK(CarDriver::gets == gets);
  CHECK_THAT(rig.dump("vehicle"), !Catch::Contains("Hz"));

  rig.disconnect(app);
  rig.advance(1ms);
  CHECK_THAT(rig.dump("vehicle"), !Catch::Contains("subscribers"));
}

TEST_CASE_METHOD(MirrorFixture, "shared memory never holds a value that is in doubt") {
  warm_up(kVendorLevel);
  REQUIRE(shared(kVendorLevel) == 1);
  SECTION("the driver dies") { rig.crash("driver"); }
  SECTION("the driver loses the vehicle") { driver->go_offline("no bus"); }
  SECTION("the value is unavailable") { driver->set_status(kVendorLevel, 0, ValueStatus::UNAVAILABLE); }
  SECTION("the vehicle service dies") { rig.crash("vehicle"); }
  SECTION("the property service dies") { rig.crash(); }
  SECTION("the grant is withdrawn") { rig.regrant(app, "CAR_INFO"); }
  SECTION("the property goes away") { REQUIRE(driver->declare({})); }
  rig.settle();
  CHECK_FALSE(rig.wait(properties.get(kVendorLevel)));
}

TEST_CASE_METHOD(MirrorFixture, "shared memory comes back after a change") {
  warm_up(kVendorLevel);
  SECTION("of another app's grants") { rig.regrant(rig.client(), "CAR_INFO"); }
  SECTION("of the service") { REQUIRE(rig.swap()); }
  SECTION("of the vehicle service") { REQUIRE(rig.swap("vehicle")); }
  SECTION("of the driver") { driver = &rig.add<CarDriver>("driver", usual_configs()); }
  rig.settle();
  driver->publish(kVendorLevel, 2);
  warm_up(kVendorLevel);
  CHECK(shared(kVendorLevel) == 2);
}

TEST_CASE_METHOD(MirrorFixture, "a read after a set sees it, even if the driver sends no event") {
  warm_up(kVendorLevel);
  driver->instead_of_set = [&](const Value& value) {
    driver->before_get = [this, value](const Value& /*request*/) { return driver->publish(value), Status(); };
    return Async<void>();
  };
  CHECK(rig.wait(properties.set(kVendorLevel, 9)));
  CHECK(*rig.wait(properties.get(kVendorLevel)) == 9);
}

TEST_CASE_METHOD(MirrorFixture, "what shared memory cannot tell is asked of the driver") {
  std::string text = "second";
  SECTION("because the driver says so") {
    Config config = default_config(kVendorText);
    config.always_ask = true;
    add_config(config);
  }
  SECTION("because it is long") { text.assign(5000, 'x'); }
  warm_up(kVendorText);
  driver->publish(kVendorText, text);
  rig.settle();
  const int gets = CarDriver::gets;
  CHECK(*rig.wait(properties.get(kVendorText)) == text);
  CHECK(CarDriver::gets == gets + 1);
}

TEST_CASE_METHOD(MirrorFixture, "an app without CAR_SPEED finds the speed in nothing that it is given") {
  constexpr float kSpeed = 31.4159F;
  Bus& limited = rig.client("CAR_SPEED CAR_INFO CAR_ENERGY CAR_VENDOR_EXTENSION CONTROL_CAR_CLIMATE");
  std::vector<Fd> given;
  std::vector<Handle> shares;
  const auto share_all = [&] {
    for (const Config& config : usual_configs()) {
      shares.push_back(property::Proxy(limited).share({config.property},
                                                      [&](const property::Shared& places) {
                                                        if (places.memory) given.push_back(places.memory);
                                                      },
                                                      {.on_end = [](const Status& /*status*/) {}}));
    }
    rig.settle();
  };
  const auto finds = [&](float number) {
    return std::any_of(given.begin(), given.end(), [&](const Fd& memory) { return holds(memory, number); });
  };
  share_all();
  driver->publish(prop::PERF_VEHICLE_SPEED, 27.1828F);
  rig.settle();
  REQUIRE(finds(27.1828F));

  rig.regrant(limited, "CAR_INFO CAR_ENERGY CAR_VENDOR_EXTENSION CONTROL_CAR_CLIMATE");
  share_all();
  warm_up(prop::PERF_VEHICLE_SPEED);
  driver->publish(prop::PERF_VEHICLE_SPEED, kSpeed);
  driver->publish(prop::FUEL_LEVEL, 1234.56F);
  rig.settle();
  CHECK(shared(prop::PERF_VEHICLE_SPEED) == kSpeed);
  CHECK(finds(1234.56F));
  CHECK_FALSE(finds(kSpeed));
}

}  // namespace carhost::vehicle
