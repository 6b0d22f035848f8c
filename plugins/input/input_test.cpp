#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/input_sim.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

namespace carhost::input {

namespace prop = vehicle::prop;
using Types = std::vector<Type>;

struct InputRig {
  InputRig() {
    for (const std::int32_t id : std::initializer_list<std::int32_t>{
             prop::HW_KEY_INPUT, prop::HW_ROTARY_INPUT, prop::HW_CUSTOM_INPUT})
      car.declare(id);
    for (const int seat : {1, 4}) {
      car.make_unavailable(prop::HW_KEY_INPUT_V2, seat);
      car.make_unavailable(prop::HW_MOTION_INPUT, seat);
    }
    REQUIRE(rig.start_plugin("input-sim"));
    REQUIRE(rig.start());
    rig.advance(1s);
  }
  void send(std::int32_t property, std::vector<int> numbers, int seat = 0, std::vector<float> floats = {}) {
    vehicle::Value value{property, seat};
    value.int32s = std::move(numbers);
    value.floats = std::move(floats);
    if (seat != 0) value.int64s = {1};
    car.publish(value);
    rig.advance(1ms);
  }
  void press(KeyCode code, Duration held = {}, int display = 0) {
    send(prop::HW_KEY_INPUT, {0, static_cast<int>(code), display});
    rig.advance(held);
    send(prop::HW_KEY_INPUT, {1, static_cast<int>(code), display});
  }
  void press_at(int seat, KeyCode code) {
    for (const int action : {0, 1}) send(prop::HW_KEY_INPUT_V2, {0, static_cast<int>(code), action, 0}, seat);
  }
  void capture(testing::Recorder<Captured>& client, const Capture& request, const char* permissions = "*") {
    client.handle = Proxy(rig.client(permissions)).capture(request, client.handler(), client.options());
    rig.settle();
  }
  std::string received() { return join(rig.wait(platform.take())->events); }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  testing::FakeCabin& cabin = rig.add<testing::FakeCabin>("cabin");
  input_sim::Proxy platform{rig.client()};
  Proxy input{rig.client()};
  testing::Recorder<Captured> a;
  testing::Recorder<Captured> b;
};

TEST_CASE_METHOD(InputRig, "what nobody captures goes to the platform") {
  for (const int action : {0, 0, 1}) send(prop::HW_KEY_INPUT, {action, 4, 0});
  CHECK(received() == "BACK down, BACK down 1, BACK up");
  send(prop::HW_ROTARY_INPUT, {1, -2, 0, 5});
  CHECK(received() == "VOLUME_DOWN down, VOLUME_DOWN up, VOLUME_DOWN down, VOLUME_DOWN up");
  send(prop::HW_MOTION_INPUT, {0, 1, 0, 0, 2, 7, 8, 1, 1}, 4, {1, 2, 3, 4, 0, 0, 0, 0});
  CHECK(received() == "motion 1,3 2,4 at seat 4");
}

TEST_CASE_METHOD(InputRig, "malformed events, and custom ones without a capturer, are dropped") {
  for (const std::vector<int>& bad :
       {std::vector{0, 3, 0, 5}, {0, 0, 0}, {0, 1, 2}, {2, 1, 0}, {0, INT32_MIN, 0}, {0}})
    send(prop::HW_ROTARY_INPUT, bad);
  for (const std::vector<int>& bad : {std::vector{0, 4}, {0, 4, 9}, {0, 4, 0, 0}, {0, 4, 0, INT32_MAX}})
    send(prop::HW_KEY_INPUT, bad);
  send(prop::HW_KEY_INPUT_V2, {0, 4, 2, 0}, 4);
  send(prop::HW_MOTION_INPUT, {0, 1, 0, 0, 2, 7}, 4);
  send(prop::HW_CUSTOM_INPUT, {1001, 0, 1});
  CHECK(received().empty());
}

TEST_CASE_METHOD(InputRig, "the newest capture of a type is on top") {
  capture(a, {{Type::ROTARY_NAVIGATION, Type::DPAD}});
  capture(b, {{Type::DPAD, Type::CUSTOM}});
  CHECK(a.events.back().grant.value().types == Types{Type::ROTARY_NAVIGATION});
  press(KeyCode::DPAD_UP);
  send(prop::HW_CUSTOM_INPUT, {1001, 0, 1});
  send(prop::HW_ROTARY_INPUT, {0, 2, 0, 5});
  CHECK(b.events.at(1).key.value().code == KeyCode::DPAD_UP);
  CHECK(b.events.at(3).custom.value().code == 1001);
  CHECK(a.events.back().rotary.value().times_ns.size() == 2);
  b.handle.reset();
  rig.settle();
  CHECK(a.events.back().grant.value().types == Types{Type::ROTARY_NAVIGATION, Type::DPAD});
  CHECK(received().empty());
}

TEST_CASE_METHOD(InputRig, "ALL fails or delays the others, and is not for every app") {
  capture(a, {{Type::ALL}}, "CAR_MONITOR_INPUT");
  CHECK(a.end.value().code() == Code::NOT_PERMITTED);
  capture(a, {{Type::ALL}});
  capture(b, {{Type::DPAD}});
  CHECK(b.end.value().code() == Code::TRY_AGAIN);
  capture(b, {{Type::DPAD}, Display::MAIN, true});
  a.handle.reset();
  rig.settle();
  CHECK(b.events == std::vector<Captured>{{Grant{}}, {Grant{{Type::DPAD}}}});
}

TEST_CASE_METHOD(InputRig, "the cluster's handler comes before its capturer") {
  testing::Recorder<Key> cluster;
  cluster.handle = input.handle_cluster_keys(cluster.handler());
  capture(a, {{Type::ALL}, Display::CLUSTER});
  press(KeyCode::BACK, {}, 1);
  CHECK(cluster.events.size() == 2);
  CHECK(a.events.size() == 1);
}

TEST_CASE_METHOD(InputRig, "passengers' keys are never captured") {
  capture(a, {{Type::ALL}});
  for (const KeyCode code : {KeyCode::BACK, KeyCode::HOME, KeyCode::POWER}) press_at(4, code);
  CHECK(received() == "BACK down at seat 4, BACK up at seat 4, SHOW_HOME at seat 4");
  CHECK_FALSE(cabin.displays.displays[1].on);
  press_at(1, KeyCode::BACK);
  CHECK(a.events.size() == 3);
}

TEST_CASE_METHOD(InputRig, "the voice and call keys") {
  const auto press_all = [&] {
    for (const KeyCode code : {KeyCode::VOICE_ASSIST, KeyCode::CALL}) {
      press(code);
      press(code, 1s);
    }
  };
  SECTION("go to the platform") {
    press_all();
    CHECK(received() == "SHOW_ASSISTANT, SHOW_ASSISTANT, SHOW_DIALER, REDIAL");
  }
  SECTION("go to projection as far as it asked, and to a capturer") {
    testing::Recorder<PhoneKeyEvent> phone;
    phone.handle = input.handle_phone_keys(
        {{PhoneKey::VOICE_LONG_DOWN, PhoneKey::CALL_SHORT_UP, PhoneKey::CALL_LONG_UP}}, phone.handler());
    capture(a, {{Type::SYSTEM_NAVIGATE}});
    press_all();
    CHECK(received() == "REDIAL");
    CHECK(phone.events.size() == 3);
    CHECK(a.events.size() == 3);
  }
  SECTION("answer at the timer, and hang up only if that is set") {
    REQUIRE(rig.wait(platform.set_call({hal::input::CallState::RINGING})));
    press(KeyCode::CALL, 1s);
    CHECK(received() == "ANSWER_CALL");
    press(KeyCode::CALL);
    REQUIRE(rig.start("call_key_ends_call = true"));
    rig.advance(1s);
    press(KeyCode::CALL);
    CHECK(received() == "SHOW_DIALER, END_CALL");
  }
}

}  // namespace carhost::input
