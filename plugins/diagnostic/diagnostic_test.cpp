#include "sensors.hpp"
#include "trouble_codes.hpp"

#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::diagnostic {
namespace {
namespace prop = vehicle::prop;

struct Workshop {
  void declare(std::int32_t property, std::vector<std::int32_t> config_array) {
    vehicle::Config config = vehicle::default_config(property);
    config.config_array = std::move(config_array);
    car.declare(config);
  }
  /// A vehicle that has these codes, each under the time of its place in the list.
  void store_codes(const std::vector<std::string>& codes, std::vector<std::int64_t> listed) {
    declare(prop::OBD2_FREEZE_FRAME, {0, 0});
    car.declare(prop::OBD2_FREEZE_FRAME_INFO);
    car.on_get = [codes, listed = std::move(listed)](const vehicle::Value& request) -> Async<vehicle::Value> {
      if (request.property == prop::OBD2_FREEZE_FRAME_INFO)
        return vehicle::Value{.property = request.property, .int64s = listed};
      if (request.int64s.at(0) >= std::ssize(codes))
        return vehicle::refusal(vehicle::StatusCode::INVALID_ARG, "unknown");
      return vehicle::Obd2Frame{{}, {{8, 900}}, codes[request.int64s[0]]}.to_value(request.property);
    };
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy app{rig.client()};
};

TEST_CASE_METHOD(Workshop,
                 "only the sensors whose bit is set are present, and the floats' bits follow the integers'") {
  const int vendor_integers = GENERATE(0, 8);
  declare(prop::OBD2_LIVE_FRAME, {vendor_integers, 0});
  car.publish({.property = prop::OBD2_LIVE_FRAME,
               .int32s = std::vector(32 + vendor_integers, 7),
               .floats = std::vector(71, 12.3F),
               .bytes = {0, 0, 0, 0, 0x01}});
  REQUIRE(rig.start());
  const Sensor expected = vendor_integers == 0 ? Sensor{"CALCULATED_ENGINE_LOAD", true, 0, 12.3, "%"}
                                               : Sensor{"VENDOR_INTEGER_0", false, 32, 7};
  CHECK(rig.wait(app.live())->sensors == std::vector{expected});
}

TEST_CASE_METHOD(Workshop, "a bit beyond the payload is no sensor") {
  car.publish(
      {.property = prop::OBD2_LIVE_FRAME, .int32s = {2}, .bytes = std::vector<std::uint8_t>(40, 0xFF)});
  REQUIRE(rig.start());
  CHECK(rig.wait(app.live())->sensors ==
        std::vector{Sensor{"FUEL_SYSTEM_STATUS", false, 0, 2, "", "CLOSED_LOOP"}});
}

TEST_CASE_METHOD(Workshop, "what the vehicle does not have cannot be watched or read") {
  REQUIRE(rig.start());
  testing::Recorder<Frame> seen;
  seen.handle = GENERATE(true, false) ? app.watch_live(seen.handler(), seen.options())
                                      : app.watch_codes(seen.handler(), seen.options());
  rig.settle();
  CHECK(seen.end.value().code() == Code::NOT_FOUND);
  CHECK(rig.wait(app.codes()).code() == Code::NOT_FOUND);
  CHECK(rig.wait(app.clear({})).code() == Code::NOT_FOUND);
  CHECK(*rig.wait(app.capabilities()) == Capabilities{});
  car.declare(prop::OBD2_LIVE_FRAME);
  rig.settle();
  CHECK(rig.wait(app.capabilities())->live_frames);
}

TEST_CASE_METHOD(Workshop, "the vehicle is subscribed only while somebody watches, and its loss is told") {
  car.publish(vehicle::Obd2Frame{{}, {{9, 50}}}.to_value(prop::OBD2_LIVE_FRAME));
  REQUIRE(rig.start());
  CHECK(car.subscriptions(prop::OBD2_LIVE_FRAME).empty());
  testing::Recorder<Frame> seen;
  seen.handle = app.watch_live(seen.handler());
  rig.settle();
  car.set_driver_down(true);
  rig.settle();
  REQUIRE(seen.events.size() == 2);
  CHECK(seen.events[0].sensors.at(0).unit == "km/h");
  CHECK_FALSE(seen.events[1].available);
  CHECK(rig.wait(app.live()).code() == Code::UNAVAILABLE);
  seen.handle.reset();
  rig.settle();
  CHECK(car.subscriptions(prop::OBD2_LIVE_FRAME).empty());
}

TEST_CASE_METHOD(Workshop,
                 "codes are listed oldest first with their descriptions, and new ones are announced") {
  store_codes({"P0301", "P1326"}, {1, 9, 0});
  const testing::TempDir folder;
  REQUIRE(rig.start(cat("code_files = ['",
                        folder.write("codes.txt", "# ours\r\np1326\tKnock sensor f\xFCr Motor\r\n"), "']")));
  const FrameList list = rig.wait(app.codes()).value();
  REQUIRE(list.frames.size() == 2);
  CHECK(list.frames[0].description == "Cylinder 1 misfire");
  CHECK(list.frames[1].description == "Knock sensor für Motor");
  CHECK(rig.wait(app.freeze_frame({1}))->sensors.at(0).value == 900);
  CHECK(rig.wait(app.freeze_frame({9})).code() == Code::NOT_FOUND);

  testing::Recorder<Frame> seen;
  seen.handle = app.watch_codes(seen.handler());
  rig.settle();
  car.publish(vehicle::Obd2Frame{{}, {}, "U0100"}.to_value(prop::OBD2_FREEZE_FRAME));
  rig.settle();
  REQUIRE(seen.events.size() == 1);
  CHECK(seen.events[0].trouble_code == "U0100");
}

TEST_CASE_METHOD(Workshop, "a selective clear needs a vehicle that can do it") {
  const int selective = GENERATE(0, 1);
  declare(prop::OBD2_FREEZE_FRAME_CLEAR, {selective});
  REQUIRE(rig.start());
  CHECK(rig.wait(app.clear({{5}})).ok() == (selective == 1));
  REQUIRE(std::ssize(car.sets) == selective);
  if (selective == 1) CHECK(car.sets[0].int64s == std::vector<std::int64_t>{5});
  CHECK(rig.wait(app.clear({})));
}

TEST_CASE_METHOD(Workshop, "a clear that the vehicle refuses fails, and the codes are still there") {
  store_codes({"P0420"}, {0});
  declare(prop::OBD2_FREEZE_FRAME_CLEAR, {0});
  car.on_set = [](const vehicle::Value&) {
    return vehicle::refusal(vehicle::StatusCode::NOT_AVAILABLE, "the engine runs");
  };
  REQUIRE(rig.start());
  CHECK_THAT(rig.wait(app.clear({})).error().message, Catch::Contains("the engine runs"));
  CHECK(rig.wait(app.codes())->frames.size() == 1);
}

TEST_CASE_METHOD(Workshop, "reading and clearing each need their own permission") {
  declare(prop::OBD2_FREEZE_FRAME_CLEAR, {0});
  REQUIRE(rig.start());
  CHECK(rig.wait(Proxy(rig.client("CAR_DIAGNOSTICS")).clear({})).code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(Proxy(rig.client("CLEAR_CAR_DIAGNOSTICS")).live()).code() == Code::NOT_PERMITTED);
  CHECK(car.sets.empty());
}

TEST_CASE("a code without a description of its own is described by its digits") {
  TroubleCodes codes;
  CHECK(codes.describe("P0118") == "Coolant temperature sensor: signal high");
  CHECK(codes.describe("P0312") == "Cylinder 12 misfire");
  CHECK(codes.describe("P0741") == "Powertrain fault: transmission");
  CHECK(codes.describe("B2799") == "Body fault, defined by the manufacturer");
  CHECK(codes.describe("P2002") == "Powertrain fault");
  CHECK(codes.describe("what").empty());
  CHECK_THAT(codes.add("P1000 fine\nX1000 not\n", "c.txt").error().message, Catch::StartsWith("c.txt:2: "));
}

TEST_CASE("every standard sensor has a unit, unless it is a state, a count or a ratio") {
  vehicle::Obd2Frame frame;
  for (int i = 0; i < vehicle::Obd2Layout::kStandardIntegers; ++i) frame.integers[i] = 1;
  for (int i = 0; i < vehicle::Obd2Layout::kStandardFloats; ++i) frame.floats[i] = 1;
  std::map<std::string, std::string> units;
  for (const Sensor& sensor : name_sensors(frame)) {
    INFO(sensor.name);
    const bool is_plain = !sensor.meaning.empty() || sensor.name.ends_with("_RATIO") ||
                          sensor.name.starts_with("NUM_") || sensor.name.starts_with("WARMUPS");
    CHECK(sensor.unit.empty() == is_plain);
    units[sensor.name] = sensor.unit;
  }
  CHECK(units.size() == 103);
  CHECK(units["EVAPORATION_SYSTEM_VAPOR_PRESSURE"] == "Pa");
  CHECK(units["ABSOLUTE_EVAPORATION_SYSTEM_VAPOR_PRESSURE"] == "kPa");
  CHECK(units["RUNTIME_SINCE_ENGINE_START"] == "s");
  CHECK(units["TIME_SINCE_TROUBLE_CODES_CLEARED"] == "min");
}
}  // namespace
}  // namespace carhost::diagnostic
