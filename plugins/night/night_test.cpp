#include <carhost/interfaces/night.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::night {

using vehicle::prop::NIGHT_MODE;

struct NightRig {
  NightRig() { rig.advance(1s); }
  bool is_night() {
    rig.settle();
    return rig.wait(night.get())->night;
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy night{rig.client()};
};

TEST_CASE_METHOD(NightRig, "without a sensor it is night") {
  REQUIRE(rig.start());
  CHECK(is_night());
}

TEST_CASE_METHOD(NightRig, "a watcher gets the state, and then its changes") {
  car.publish(NIGHT_MODE, false);
  REQUIRE(rig.start());
  rig.settle();
  testing::Recorder<State> seen;
  seen.handle = Proxy(rig.client("")).watch(seen.handler());
  rig.settle();
  for (const bool sensed : {false, true, true}) car.publish(NIGHT_MODE, sensed);
  rig.settle();
  CHECK(seen.events == std::vector<State>{{false}, {true}});
}

TEST_CASE_METHOD(NightRig, "an older event is ignored") {
  car.publish(NIGHT_MODE, false);
  REQUIRE(rig.start());
  rig.settle();
  car.publish({.property = NIGHT_MODE, .timestamp_ns = rig.now().count() - 1, .int32s = {1}});
  CHECK_FALSE(is_night());
}

TEST_CASE_METHOD(NightRig, "the payload of an unavailable value is not believed") {
  const bool last = GENERATE(true, false);
  car.publish(NIGHT_MODE, last);
  REQUIRE(rig.start());
  rig.settle();
  car.publish(
      {.property = NIGHT_MODE, .status = vehicle::ValueStatus::UNAVAILABLE, .int32s = {last ? 0 : 1}});
  CHECK(is_night() == last);
}

TEST_CASE_METHOD(NightRig, "the sensor is tracked while a mode is forced") {
  car.publish(NIGHT_MODE, false);
  REQUIRE(rig.start());
  REQUIRE(rig.wait(night.force({Mode::DAY})));
  car.publish(NIGHT_MODE, true);
  CHECK_FALSE(is_night());
  CHECK(rig.wait(night.force({Mode::SENSOR}))->night);
}

TEST_CASE_METHOD(NightRig, "a forced mode outlasts refused requests and a swap") {
  REQUIRE(rig.start());
  REQUIRE(rig.wait(night.force({Mode::DAY})));
  CHECK(rig.wait(night.force({static_cast<Mode>(3)})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(Proxy(rig.client("")).force({Mode::NIGHT})).code() == Code::NOT_PERMITTED);
  REQUIRE(rig.swap());
  CHECK(*rig.wait(night.get()) == State{false, Mode::DAY});
}

}  // namespace carhost::night
