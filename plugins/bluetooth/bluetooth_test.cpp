#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/bluetooth_sim.hpp>
#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

namespace carhost::bluetooth {

using bluetooth_sim::Answer;
using Strings = std::vector<std::string>;
const std::string kA = "02:00:00:00:00:0A", kB = "02:00:00:00:00:0B", kC = "02:00:00:00:00:0C";
constexpr Profile kAudio = Profile::A2DP_SINK, kPhone = Profile::HEADSET_CLIENT;

struct FakeDriving final : Plugin<drivingstate::Provider> {
  using Plugin::Plugin;
  Async<drivingstate::DrivingState> get(Caller) override { return state.get(); }
  Async<void> watch(Caller, Stream<drivingstate::DrivingState> stream) override { return state.add(stream); }
  Published<drivingstate::DrivingState> state;
};

struct BluetoothRig {
  BluetoothRig() {
    sit(false);
    REQUIRE(rig.start_plugin("bluetooth-sim"));
    bond({kA, "a", {kAudio}}, Answer::STAYS_SILENT);
    bond({kB, "b", {kAudio}});
    REQUIRE(rig.start());
    rig.advance(2s);
    REQUIRE(rig.wait(service.set_priority({kA, 0})));
    REQUIRE(rig.wait(service.set_priority({kB, 1})));
  }
  void bond(const Device& device, Answer answer = Answer::CONNECTS) {
    REQUIRE(rig.wait(sim.bond({device, answer})));
  }
  void sit(bool seated) {
    using enum vehicle::VehicleSeatOccupancyState;
    car.publish(vehicle::prop::SEAT_OCCUPANCY, seated ? OCCUPIED : VACANT, 1);
    rig.advance(1ms);
  }
  void power(bool on) {
    cabin.switch_component(power::Component::BLUETOOTH, on);
    rig.settle();
  }
  State state() {
    rig.settle();
    return *rig.wait(service.get());
  }
  Strings attempts() {
    rig.settle();
    return rig.wait(sim.take())->attempts;
  }
  bool forbidden() { return !state().adapter.devices.at(1).forbidden.empty(); }
  Handle inhibit() {
    return service.inhibit({kB, kAudio}, [](const Empty&) {});
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  testing::FakeCabin& cabin = rig.add<testing::FakeCabin>("cabin");
  FakeDriving& driving = rig.add<FakeDriving>("drivingstate");
  bluetooth_sim::Proxy sim{rig.client()};
  Proxy service{rig.client()};
};

TEST_CASE_METHOD(BluetoothRig, "devices join the order when they connect, and leave it when unbonded") {
  bond({kC, "c", {kAudio, kPhone}});
  CHECK(state().order.size() == 2);
  bond({kC, "c", {kAudio, kPhone}, {kAudio}, {}, true});
  CHECK(attempts() == Strings{kC + " HEADSET_CLIENT"});
  CHECK(rig.wait(service.start_voice_recognition())->address == kC);
  REQUIRE(rig.wait(service.set_priority({kA, 3})));
  CHECK(rig.wait(service.set_priority({kA, 4})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(service.set_priority({"phone", 0})).code() == Code::INVALID_ARGUMENT);
  CHECK(state().order == Strings{kB, kC, kA});
  cabin.switch_to(11);
  CHECK(state().order.empty());
  REQUIRE(rig.wait(sim.unbond({kC})));
  cabin.switch_to(10);
  CHECK(state().order == Strings{kB, kA});
  CHECK(rig.wait(service.start_voice_recognition()).code() == Code::UNAVAILABLE);
}

TEST_CASE_METHOD(BluetoothRig, "a silent device holds up the next for 8 s") {
  power(false);
  power(true);
  REQUIRE(rig.wait(service.connect_devices()));
  rig.advance(7999ms);
  CHECK(attempts() == Strings{kA + " A2DP_SINK"});
  rig.advance(1ms);
  CHECK(attempts() == Strings{kB + " A2DP_SINK"});
}

TEST_CASE_METHOD(BluetoothRig, "sitting down connects only in a parked car") {
  const bool parked = GENERATE(true, false);
  driving.state.set({parked ? drivingstate::State::PARKED : drivingstate::State::IDLING});
  sit(true);
  CHECK(attempts().empty() != parked);
}

TEST_CASE_METHOD(BluetoothRig, "a new bond's profile is retried three times") {
  bond({kC, "c", {kAudio, kPhone}, {kAudio}}, Answer::REFUSES);
  rig.advance(60s);
  CHECK(attempts().size() == 4);
}

TEST_CASE_METHOD(BluetoothRig, "power keeps the user's choice") {
  power(false);
  CHECK_FALSE(state().adapter.powered);
  CHECK(state().enabled);
  REQUIRE(rig.wait(service.set_enabled({false})));
  power(true);
  CHECK_FALSE(state().adapter.powered);
}

TEST_CASE_METHOD(BluetoothRig, "inhibits") {
  Handle first = inhibit();
  REQUIRE(forbidden());
  SECTION("are counted") {
    Handle second = inhibit();
    first.reset();
    CHECK(forbidden());
    second.reset();
    CHECK_FALSE(forbidden());
  }
  SECTION("are released after a crash") {
    rig.crash();
    first.reset();
    REQUIRE(rig.start());
    rig.advance(1s);
    CHECK_FALSE(forbidden());
  }
  SECTION("end with the user") {
    cabin.switch_to(11);
    CHECK_FALSE(forbidden());
  }
  SECTION("leave forbidden what was so before") {
    first.reset();
    REQUIRE_FALSE(forbidden());
    bond({kB, "b", {kAudio}, {}, {kAudio}});
    first = inhibit();
    rig.settle();
    first.reset();
    CHECK(forbidden());
  }
}

}  // namespace carhost::bluetooth
