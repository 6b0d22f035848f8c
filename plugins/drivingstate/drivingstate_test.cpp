#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

#include <cmath>

namespace carhost::drivingstate {

using namespace vehicle::prop;
using enum State;
using Gear = vehicle::VehicleGear;

struct DrivingRig {
  void drive(Gear gear, bool brake, float speed) {
    car.publish(GEAR_SELECTION, gear);
    car.publish(PARKING_BRAKE_ON, brake);
    car.publish(PERF_VEHICLE_SPEED, speed);
  }
  void declare_gears(std::vector<std::int32_t> gears) {
    vehicle::Config config = vehicle::default_config(GEAR_SELECTION);
    config.config_array = std::move(gears);
    car.declare(config);
  }
  State state() {
    rig.settle();
    return rig.wait(driving.get())->state;
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy driving{rig.client("CAR_DRIVING_STATE")};
};

TEST_CASE_METHOD(DrivingRig, "gear, brake and speed give the state") {
  const auto [manual, gear, brake, speed, expected] = GENERATE(table<bool, Gear, bool, float, State>({
      {false, Gear::GEAR_PARK, false, 30, PARKED},
      {false, Gear::GEAR_DRIVE, true, 0, IDLING},
      {false, Gear::GEAR_DRIVE, true, 5, MOVING},
      {true, Gear::GEAR_1, true, 5, PARKED},
      {true, Gear::GEAR_1, false, 0, IDLING},
      {false, Gear::GEAR_REVERSE, false, -0.1F, MOVING},
      {false, Gear::GEAR_DRIVE, false, NAN, UNKNOWN},
  }));
  declare_gears(manual ? std::vector{1, 2, 16, 32} : std::vector{1, 2, 4, 8});
  drive(gear, brake, speed);
  REQUIRE(rig.start());
  CHECK(state() == expected);
}

TEST_CASE_METHOD(DrivingRig, "a gearbox that lists no gears is not taken for a manual one") {
  drive(Gear::GEAR_DRIVE, true, 0);
  REQUIRE(rig.start());
  CHECK(state() == IDLING);
}

TEST_CASE_METHOD(DrivingRig, "the state is UNKNOWN while the vehicle lacks an input") {
  car.publish(GEAR_SELECTION, Gear::GEAR_PARK);
  car.publish(PERF_VEHICLE_SPEED, 0);
  REQUIRE(rig.start());
  CHECK(state() == UNKNOWN);
  CHECK_THAT(rig.log(), Catch::Contains("lacks PARKING_BRAKE_ON"));
  car.publish(PARKING_BRAKE_ON, true);
  CHECK(state() == PARKED);
}

TEST_CASE_METHOD(DrivingRig, "the payload of an unavailable speed or gear is never taken for real") {
  const auto status = GENERATE(vehicle::ValueStatus::UNAVAILABLE, vehicle::ValueStatus::ERROR);
  auto bad = GENERATE(vehicle::make_value(PERF_VEHICLE_SPEED, 0),
                      vehicle::make_value(GEAR_SELECTION, Gear::GEAR_PARK));
  bad.status = status;
  drive(Gear::GEAR_DRIVE, false, 20);
  car.publish(bad);
  REQUIRE(rig.start());
  CHECK(state() == UNKNOWN);
  drive(Gear::GEAR_DRIVE, false, 20);
  CHECK(state() == MOVING);
  car.publish(bad);
  CHECK(state() == UNKNOWN);
}

TEST_CASE_METHOD(DrivingRig, "the state is UNKNOWN while the driver or the vehicle service is down") {
  drive(Gear::GEAR_PARK, true, 0);
  REQUIRE(rig.start());
  car.set_driver_down(true);
  CHECK(state() == UNKNOWN);
  car.set_driver_down(false);
  CHECK(state() == PARKED);
  rig.crash("vehicle");
  CHECK(state() == UNKNOWN);
}

TEST_CASE_METHOD(DrivingRig, "a speed expires if its samples stop") {
  drive(Gear::GEAR_DRIVE, false, 0);
  REQUIRE(rig.start());
  rig.advance(1900ms);
  car.publish(PERF_VEHICLE_SPEED, 0);
  rig.advance(1900ms);
  CHECK(state() == IDLING);
  rig.advance(100ms);
  CHECK(state() == UNKNOWN);
  car.publish(PERF_VEHICLE_SPEED, 3);
  CHECK(state() == MOVING);
}

TEST_CASE_METHOD(DrivingRig, "a driver that reports changes may stay silent") {
  vehicle::Config speed = vehicle::default_config(PERF_VEHICLE_SPEED);
  speed.reports_changes = true;
  car.declare(speed);
  drive(Gear::GEAR_DRIVE, false, 0);
  REQUIRE(rig.start());
  rig.advance(1h);
  CHECK(state() == IDLING);
}

TEST_CASE_METHOD(DrivingRig, "an older event is ignored") {
  rig.advance(1s);
  drive(Gear::GEAR_DRIVE, false, 9);
  REQUIRE(rig.start());
  car.publish({.property = GEAR_SELECTION, .timestamp_ns = 1, .int32s = {4}});
  CHECK(state() == MOVING);
}

TEST_CASE_METHOD(DrivingRig, "a watcher gets the state, and then only its changes") {
  drive(Gear::GEAR_PARK, true, 0);
  REQUIRE(rig.start());
  std::vector<State> seen;
  const Handle watching = driving.watch([&](const DrivingState& event) { seen.push_back(event.state); });
  for (const float speed : {0.0F, 1.0F, 2.0F, 0.0F}) {
    rig.advance(100ms);
    drive(Gear::GEAR_DRIVE, false, speed);
  }
  rig.settle();
  CHECK(seen == std::vector{PARKED, IDLING, MOVING, IDLING});
  CHECK_THAT(rig.wait(Proxy(rig.client("")).get()).error().message, Catch::Contains("CAR_DRIVING_STATE"));
}

}  // namespace carhost::drivingstate
