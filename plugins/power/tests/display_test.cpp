#include "support.hpp"

namespace carhost::power {
namespace {

struct DisplayBench : Bench {
  void declare_brightness(std::int32_t property, int max) {
    vehicle::Config config = vehicle::default_config(property);
    config.areas = {{.access = vehicle::Access::READ_WRITE, .max_int = max}};
    car.declare(config);
  }

  /// What the vehicle was told since the last call.
  std::string take_levels() {
    take_reports();
    std::vector<std::string> levels;
    for (const vehicle::Value& set : std::exchange(car.sets, {})) levels.push_back(join(set.int32s, ":"));
    return join(levels, " ");
  }

  hal::system::Backlight backlight(std::size_t port) {
    rig.settle();
    return system.backlight(port);
  }
};

}  // namespace

TEST_CASE_METHOD(DisplayBench, "the vehicle's level becomes a percentage, once") {
  const auto [max, level, percent] = GENERATE(table<int, int, int>(
      {{255, 128, 50}, {255, 999, 100}, {255, -4, 0}, {0, 1, 100}, {100, INT32_MAX, 100}}));
  declare_brightness(vehicle::prop::DISPLAY_BRIGHTNESS, max);
  start();
  take_levels();
  if (max == 0) car.publish(vehicle::prop::DISPLAY_BRIGHTNESS, 0);
  rig.settle();
  system.brightness_changes = 0;
  for (int i = 0; i < 2; ++i) car.publish(vehicle::prop::DISPLAY_BRIGHTNESS, level);
  CHECK(backlight(0).percent == percent);
  CHECK(system.brightness_changes == 1);
  CHECK(take_levels().empty());
}

TEST_CASE_METHOD(DisplayBench,
                 "the vehicle gets the brightness in its own scale, and its echo changes nothing") {
  declare_brightness(vehicle::prop::DISPLAY_BRIGHTNESS, 10);
  car.on_set = [this](const vehicle::Value& set) -> Async<void> {
    car.publish(set);
    return {};
  };
  start();
  CHECK(take_levels() == "4");
  REQUIRE(rig.wait(power.set_brightness({0, 55})));
  REQUIRE(rig.wait(power.set_brightness({1, 10})));
  CHECK(take_levels() == "6");
  CHECK(backlight(0).percent == 55);
  CHECK(rig.wait(power.set_brightness({0, 101})).code() == Code::INVALID_ARGUMENT);

  request(kPrepare, kSleep);
  request(kFinished);
  system.resume();
  CHECK(take_levels() == "6");
}

TEST_CASE_METHOD(DisplayBench, "a vehicle that sends no echo can go back to an earlier level") {
  declare_brightness(vehicle::prop::DISPLAY_BRIGHTNESS, 100);
  start();
  REQUIRE(rig.wait(power.set_brightness({0, 70})));
  rig.advance(2s);
  car.publish(vehicle::prop::DISPLAY_BRIGHTNESS, 40);
  CHECK(backlight(0).percent == 40);
}

TEST_CASE_METHOD(DisplayBench, "the property for each display rules out the one for all") {
  declare_brightness(vehicle::prop::DISPLAY_BRIGHTNESS, 100);
  declare_brightness(vehicle::prop::PER_DISPLAY_BRIGHTNESS, 200);
  start();
  CHECK(take_levels() == "0:80 1:80");
  car.publish(vehicle::prop::DISPLAY_BRIGHTNESS, 1);
  car.publish(vehicle::prop::PER_DISPLAY_BRIGHTNESS, {1, 20});
  CHECK(backlight(0).percent == 40);
  CHECK(backlight(1).percent == 10);
  car.publish(vehicle::prop::PER_DISPLAY_BRIGHTNESS, {77, 140});
  CHECK(backlight(0).percent == 70);
}

TEST_CASE_METHOD(DisplayBench, "clients switch passengers' displays, within the policy and the mode") {
  start();
  CHECK(rig.wait(power.set_display_power({0, false})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(power.set_display_mode({0, DisplayMode::OFF})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(power.set_display_power({9, false})).code() == Code::NOT_FOUND);
  REQUIRE(rig.wait(power.set_display_power({1, false})));
  CHECK(backlight(0).on);
  CHECK_FALSE(backlight(1).on);

  request(kPrepare, kSleep);
  REQUIRE(rig.wait(power.set_display_power({1, true})));
  CHECK_FALSE(backlight(0).on);
  CHECK_FALSE(backlight(1).on);
  request(kCancel);
  rig.advance(1h);
  CHECK(backlight(1).on);

  REQUIRE(rig.wait(power.set_display_mode({1, DisplayMode::OFF})));
  REQUIRE(rig.start());
  CHECK(rig.wait(power.set_display_power({1, true})).code() == Code::UNAVAILABLE);
  CHECK(rig.wait(power.list_displays())->displays.at(1) == Display{1, false, false, DisplayMode::OFF, 40});
}

TEST_CASE_METHOD(DisplayBench,
                 "a display in the mode ON goes dark after a minute with no user and no activity") {
  start();
  REQUIRE(rig.wait(power.set_display_mode({1, DisplayMode::ON})));
  rig.advance(59s);
  REQUIRE(rig.wait(power.note_display_activity({1})));
  rig.advance(59s);
  CHECK(backlight(1).on);
  rig.advance(1s);
  CHECK_FALSE(backlight(1).on);

  Handle user = power.occupy_display({1}, [](const Empty&) {});
  rig.advance(1h);
  CHECK(backlight(1).on);
  user.reset();
  rig.advance(60s);
  CHECK_FALSE(backlight(1).on);
}

TEST_CASE_METHOD(DisplayBench, "displays stay dark across a restart of their driver") {
  start();
  request(kPrepare, kSleep);
  rig.crash("system");
  const auto& successor = rig.add<testing::FakeSystem>("system");
  rig.settle();
  CHECK_FALSE(successor.backlight(0).on);
}

}  // namespace carhost::power
