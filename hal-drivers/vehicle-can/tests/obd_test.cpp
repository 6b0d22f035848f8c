#include "obd/pids.hpp"
#include "obd/session.hpp"
#include "tests/support.hpp"

#include <carhost/testing/rig.hpp>

namespace carhost::can::obd {
namespace {
using vehicle::DiagnosticFloatSensorIndex;
using vehicle::DiagnosticIntegerSensorIndex;
namespace prop = vehicle::prop;

/// A session on a bus that answers from a script.
class ScriptedCar final : public vehicle::Driver {
 public:
  struct Reply {
    std::string frame;
    Duration delay = 5ms;
  };

  ScriptedCar(Context& context, bool extended_ids)
      : Driver(context), session(*this, {{extended_ids, 100ms}, 1s, 10s, true}, [this](const Frame& frame) {
          return take(frame);
        }) {
    declare(session.configs()).value();
  }

  vehicle::Obd2Frame live() const { return vehicle::Obd2Frame::from_value(*stored(prop::OBD2_LIVE_FRAME)); }
  std::optional<float> live(DiagnosticFloatSensorIndex sensor) const {
    const auto floats = live().floats;
    const auto found = floats.find(static_cast<int>(sensor));
    return found == floats.end() ? std::nullopt : std::optional(found->second);
  }
  std::vector<vehicle::Obd2Frame> freeze_frames() const {
    std::vector<vehicle::Obd2Frame> frames;
    for (const std::int64_t time : stored(prop::OBD2_FREEZE_FRAME_INFO)->int64s) {
      frames.push_back(vehicle::Obd2Frame::from_value(session.freeze_frame({.int64s = {time}}).value()));
    }
    return frames;
  }

  /// By request, without its padding. A flow control is preceded by the request that it belongs to.
  std::map<std::string, std::vector<Reply>> script;
  std::vector<std::string> sent;
  Session session;

 private:
  Status take(const Frame& frame) {
    std::string text = to_text(frame);
    CHECK(frame.size == 8);
    while (text.ends_with("CC")) text.resize(text.size() - 2);
    const std::string key = text.ends_with("#300000") ? cat(sent.back(), ' ', text) : text;
    sent.push_back(text);
    for (const Reply& reply : script[key]) {
      timers_.push_back(
          context().after(reply.delay, [this, reply] { session.receive(frame_of(reply.frame)); }));
    }
    return {};
  }

  std::vector<Handle> timers_;
};

struct Garage {
  Garage() {
    car.script = {
        {"7DF#020100", {{"7E8#06410088180000"}, {"7E9#06410000080000", 20ms}}},  // PIDs 01, 05, 0C and 0D; 0D
        {"7DF#020101", {{"7E8#06410182076504"}}},
        {"7DF#020105", {{"7E8#0341057B"}}},
        {"7DF#02010C", {{"7E8#04410C1AF8"}}},
        {"7DF#02010D", {{"7E8#03410D32"}, {"7E9#03410D31"}}},
        {"7DF#020902", {{"7E8#1014490201314847"}}},
        {"7DF#020902 7E0#300000", {{"7E8#21434D3832363333", 60ms}, {"7E8#2241303034333532", 120ms}}},
        {"7DF#0103", {{"7E8#1008430303010420"}, {"7E9#024300"}}},
        {"7DF#0103 7E0#300000", {{"7E8#21C100"}}},
        {"7DF#03020200", {{"7E8#054202000301"}}},
        {"7DF#03020000", {{"7E8#0742000040100000"}}},
        {"7DF#03020C00", {{"7E8#05420C000FA0"}}},
    };
  }
  void run(Duration time = 900ms) {
    car.session.start();
    rig.advance(time);
  }

  testing::Rig rig;
  ScriptedCar& car = rig.add<ScriptedCar>("car", false);
};

TEST_CASE_METHOD(Garage, "OBD-II gives live data, a VIN of three frames, and codes with their freeze frame") {
  run();
  CHECK(car.live().floats == std::map<int, float>{{1, 83}, {8, 1726}, {9, 50}});
  CHECK(car.live().integers.at(
            static_cast<int>(DiagnosticIntegerSensorIndex::MALFUNCTION_INDICATOR_LIGHT_ON)) == 1);
  CHECK(car.stored(prop::INFO_VIN)->text == "1HGCM82633A004352");
  const auto frames = car.freeze_frames();
  REQUIRE(frames.size() == 3);
  CHECK(cat(frames[0].trouble_code, frames[1].trouble_code, frames[2].trouble_code) == "P0301P0420U0100");
  CHECK(frames[0].floats == std::map<int, float>{{8, 1000}});
  CHECK(frames[1].floats.empty());
  CHECK(vehicle::status_of(car.session.freeze_frame({.int64s = {1}}).error()) ==
        vehicle::StatusCode::INVALID_ARG);
  CHECK_FALSE(contains(car.sent, "7DF#020104"));
}

TEST_CASE_METHOD(Garage, "a negative, missing, short or late answer loses only its own sensor") {
  using Replies = std::vector<ScriptedCar::Reply>;
  // The late one comes while the next PID is being asked for, and has as many bytes as that.
  car.script["7DF#020105"] = GENERATE(Replies{{"7E8#037F0112"}}, Replies{}, Replies{{"7E8#024105"}},
                                      Replies{{"7E8#0441057B00", 102ms}});
  run();
  CHECK(car.live().floats == std::map<int, float>{{8, 1726}, {9, 50}});
}

TEST_CASE_METHOD(Garage, "an ECU that asks for time gets it, but not for ever") {
  car.script["7DF#020105"] = {{"7E8#037F0178"}, {"7E8#0341057B", 3s}};
  run(3500ms);
  CHECK(car.live(DiagnosticFloatSensorIndex::ENGINE_COOLANT_TEMPERATURE) == 83);
  car.script["7DF#020105"].clear();
  for (int second = 0; second < 100; ++second)
    car.script["7DF#020105"].push_back({"7E8#037F0178", second * 1s});
  rig.advance(35s);
  CHECK_FALSE(car.live(DiagnosticFloatSensorIndex::ENGINE_COOLANT_TEMPERATURE));
}

TEST_CASE_METHOD(Garage, "codes stay while their list is broken, and go when the ECU drops them") {
  run();
  car.script["7DF#0103 7E0#300000"] = {{"7E8#22C100"}};
  rig.advance(11s);
  CHECK(car.freeze_frames().size() == 3);
  car.script["7DF#0103"] = {{"7E8#0443010420"}};
  rig.advance(11s);
  REQUIRE(car.freeze_frames().size() == 1);
  CHECK(car.freeze_frames()[0].trouble_code == "P0420");
}

TEST_CASE_METHOD(Garage, "clearing succeeds only if every ECU did it") {
  run();
  car.script["7DF#0104"] = {{"7E8#037F0422"}};
  CHECK_THAT(rig.wait(car.session.clear({})).error().message,
             Catch::Contains("ECU 7E8 refused: the conditions") && Catch::Contains("ECU 7E9 did not answer"));
  CHECK(car.freeze_frames().size() == 3);
  CHECK(rig.wait(car.session.clear({.int64s = {1}})).code() == Code::INVALID_ARGUMENT);
  car.script["7DF#0104"] = {{"7E8#0144"}, {"7E9#0144"}};
  CHECK(rig.wait(car.session.clear({})));
  CHECK(car.freeze_frames().empty());
}

TEST_CASE_METHOD(Garage, "live data is unavailable while no ECU answers, and the car is then asked seldom") {
  run();
  const auto script = std::exchange(car.script, {});
  rig.advance(1s);
  CHECK(car.stored(prop::OBD2_LIVE_FRAME)->status == vehicle::ValueStatus::UNAVAILABLE);
  car.sent.clear();
  rig.advance(20s);
  CHECK(car.sent.size() <= 8);
  car.script = script;
  rig.advance(6s);
  CHECK(car.stored(prop::OBD2_LIVE_FRAME)->status == vehicle::ValueStatus::AVAILABLE);
}

TEST_CASE("OBD-II works with 29-bit ids") {
  testing::Rig rig;
  ScriptedCar& car = rig.add<ScriptedCar>("car", true);
  car.script = {{"18DB33F1#020100", {{"18DAF110#06410000000000"}}},
                {"18DB33F1#020902", {{"18DAF110#1014490201314847"}}},
                {"18DB33F1#020902 18DA10F1#300000",
                 {{"18DAF110#21434D3832363333"}, {"18DAF110#2241303034333532", 6ms}}}};
  car.session.start();
  rig.advance(900ms);
  REQUIRE(car.stored(prop::INFO_VIN) != nullptr);
  CHECK(car.stored(prop::INFO_VIN)->text == "1HGCM82633A004352");
}

TEST_CASE("PIDs with several values, signs and flags become Android's sensors") {
  const auto sensors = [](std::uint8_t pid, const Payload& data) {
    vehicle::Obd2Frame frame;
    decode_pid(pid, data, frame);
    return frame;
  };
  CHECK(sensors(0x15, {100, 0xFF}).floats == std::map<int, float>{{16, 0.5F}});
  CHECK(sensors(0x2B, {0x80, 0, 0x40, 0}).floats == std::map<int, float>{{34, 2}, {36, 1}});
  CHECK(sensors(0x32, {0xFF, 0xFC}).floats == std::map<int, float>{{43, -1}});
  CHECK(sensors(0x13, {0x33}).integers == std::map<int, int>{{6, 4}});
  using Spark = vehicle::Obd2SparkIgnitionMonitors;
  CHECK(sensors(0x01, {0, 0x11, 0x01, 0x01}).integers.at(3) ==
        (static_cast<int>(Spark::MISFIRE_AVAILABLE) | static_cast<int>(Spark::MISFIRE_INCOMPLETE) |
         static_cast<int>(Spark::CATALYST_AVAILABLE) | static_cast<int>(Spark::CATALYST_INCOMPLETE)));
  CHECK(sensors(0x01, {0, 0x08, 0x08, 0}).integers.at(3) ==
        static_cast<int>(vehicle::Obd2CompressionIgnitionMonitors::BOOST_PRESSURE_AVAILABLE));
  CHECK(trouble_code(0x9A, 0xBC) == "B1ABC");
}
}  // namespace
}  // namespace carhost::can::obd
