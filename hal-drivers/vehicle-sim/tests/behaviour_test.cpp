#include "sim.hpp"

namespace carhost::vehicle::sim {

using Ints = std::vector<std::int32_t>;

TEST_CASE_METHOD(Sim, "the default car is at rest, and sends nothing but its heartbeat") {
  start();
  CHECK(read(prop::GEAR_SELECTION) == VehicleGear::GEAR_PARK);
  CHECK(read(prop::PERF_VEHICLE_SPEED) == 0);
  CHECK(rig.log().empty());
  subscribe(prop::VHAL_HEARTBEAT);
  rig.advance(9s);
  const auto beats = events();
  REQUIRE(beats.size() == 3);
  CHECK(beats[2].int64s == std::vector<std::int64_t>{rig.now() / 1ms});
}

TEST_CASE_METHOD(Sim, "an area is matched exactly, never as a subset") {
  start(file_setting("files", R"({"property": "VehicleProperty::HVAC_FAN_SPEED",
      "defaultValue": {"int32Values": [2]}, "areas": [{"areaId": 17}]})"));
  CHECK(read(prop::HVAC_FAN_SPEED, 0x11) == 2);
  CHECK(get_status({prop::HVAC_FAN_SPEED, 0x1}) == StatusCode::INVALID_ARG);
}

TEST_CASE_METHOD(Sim, "access, range and missing values are refused with Android's codes") {
  start();
  CHECK(set(prop::PERF_VEHICLE_SPEED, 3) == StatusCode::ACCESS_DENIED);
  CHECK(set(prop::HVAC_FAN_SPEED, 8, kLeft) == StatusCode::INVALID_ARG);
  CHECK(get_status({prop::AP_POWER_STATE_REQ}) == StatusCode::NOT_AVAILABLE);
}

TEST_CASE_METHOD(Sim, "the same value set twice gives one event, stamped with the time") {
  start();
  subscribe(prop::HVAC_FAN_SPEED);
  rig.advance(1s);
  CHECK(set(prop::HVAC_FAN_SPEED, 5, kLeft) == StatusCode::OK);
  CHECK(set(prop::HVAC_FAN_SPEED, 5, kLeft) == StatusCode::OK);
  const auto sent = events();
  REQUIRE(sent.size() == 1);
  CHECK(sent[0].timestamp_ns == rig.now().count());
}

TEST_CASE_METHOD(Sim, "a continuous value is sent again at the rate, with new timestamps") {
  start();
  subscribe(prop::PERF_VEHICLE_SPEED, 10);
  rig.advance(1s);
  const auto samples = events();
  REQUIRE(samples.size() == 10);
  CHECK(Duration(samples[1].timestamp_ns - samples[0].timestamp_ns) == 100ms);
}

TEST_CASE_METHOD(Sim, "HVAC power switches its dependents in one seat, and keeps their values") {
  start();
  subscribe(prop::HVAC_FAN_SPEED);
  if (GENERATE(true, false)) {
    set(prop::HVAC_POWER_ON, false, kLeft);
  } else {
    inject(make_value(prop::HVAC_POWER_ON, false, kLeft));
  }
  auto sent = events();
  REQUIRE(sent.size() == 1);
  CHECK((sent[0].area == kLeft && sent[0].status == ValueStatus::UNAVAILABLE));
  CHECK(get_status({prop::HVAC_FAN_SPEED, kLeft}) == StatusCode::NOT_AVAILABLE_DISABLED);
  CHECK(set(prop::HVAC_FAN_SPEED, 3, kLeft) == StatusCode::NOT_AVAILABLE_DISABLED);
  CHECK(read(prop::HVAC_FAN_SPEED, kRight) == 2);
  CHECK(set(prop::HVAC_SEAT_TEMPERATURE, 1, kLeft) == StatusCode::OK);

  set(prop::HVAC_POWER_ON, true, kLeft);
  sent = events();
  REQUIRE(sent.size() == 1);
  CHECK(payload_of<std::int32_t>(sent[0]).value() == 2);
}

TEST_CASE_METHOD(Sim, "dual zone keeps the temperatures equal while it is on") {
  constexpr std::int32_t kAllZones = 0x55;
  start();
  set(prop::HVAC_TEMPERATURE_SET, 18, kLeft);
  CHECK(read(prop::HVAC_TEMPERATURE_SET, kRight) == 21);
  set(prop::HVAC_DUAL_ON, true, kAllZones);
  CHECK(read(prop::HVAC_TEMPERATURE_SET, kRight) == 18);
  set(prop::HVAC_TEMPERATURE_SET, 25, kRight);
  CHECK(read(prop::HVAC_TEMPERATURE_SET, kLeft) == 25);
  set(prop::HVAC_DUAL_ON, false, kAllZones);
  set(prop::HVAC_TEMPERATURE_SET, 20, kRight);
  CHECK(read(prop::HVAC_TEMPERATURE_SET, kLeft) == 25);
}

TEST_CASE_METHOD(Sim, "a temperature suggestion is clamped, rounded to a step, and always answered") {
  start();
  subscribe(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION);
  const std::vector<std::vector<float>> answers = {{21.3F, 0x30, 21.5F, 71},
                                                   {21.3F, 0x30, 21.5F, 71},
                                                   {-5, 0x30, 16, 60},
                                                   {1e30F, 0x31, 30, 88},
                                                   {66.2F, 0x31, 19, 66}};
  for (const auto& answer : answers) {
    set(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, {answer[0], answer[1], 0, 0});
    CHECK(events().at(0).floats == answer);
  }
  CHECK(set(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, {20, 1, 0, 0}) == StatusCode::INVALID_ARG);
  CHECK(set(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, {20}) == StatusCode::INVALID_ARG);
}

TEST_CASE_METHOD(Sim, "an assistant that is off reports it, and refuses commands") {
  start();
  set(prop::CRUISE_CONTROL_ENABLED, false);
  set(prop::LANE_CENTERING_ASSIST_ENABLED, false);
  set(prop::BLIND_SPOT_WARNING_ENABLED, false);
  CHECK(get({prop::CRUISE_CONTROL_STATE})->int32s == Ints{-2});
  CHECK(get({prop::BLIND_SPOT_WARNING_STATE, 2})->int32s == Ints{-2});
  CHECK(set(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand::ACTIVATE) ==
        StatusCode::NOT_AVAILABLE_DISABLED);
  CHECK(get_status({prop::CRUISE_CONTROL_TARGET_SPEED}) == StatusCode::NOT_AVAILABLE_DISABLED);
  CHECK(set(prop::LANE_CENTERING_ASSIST_COMMAND, LaneCenteringAssistCommand::ACTIVATE) ==
        StatusCode::NOT_AVAILABLE_DISABLED);

  set(prop::CRUISE_CONTROL_ENABLED, true);
  CHECK(get({prop::CRUISE_CONTROL_STATE})->int32s == Ints{1});
  CHECK(get({prop::CRUISE_CONTROL_TYPE})->int32s == Ints{2});
  CHECK(set(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand::INCREASE_TARGET_TIME_GAP) == StatusCode::OK);
  set(prop::CRUISE_CONTROL_TYPE, CruiseControlType::STANDARD);
  CHECK(set(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand::INCREASE_TARGET_TIME_GAP) ==
        StatusCode::NOT_AVAILABLE_DISABLED);
  inject({.property = prop::CRUISE_CONTROL_STATE, .int32s = {-5}});
  CHECK(set(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand::ACTIVATE) ==
        StatusCode::NOT_AVAILABLE_POOR_VISIBILITY);
}

TEST_CASE_METHOD(Sim, "freeze frames are read by timestamp, and cleared") {
  start();
  const auto timestamps = read(prop::OBD2_FREEZE_FRAME_INFO).int64s;
  REQUIRE(timestamps.size() == 3);
  const auto frame_at = [](std::int64_t time) {
    return Value{.property = prop::OBD2_FREEZE_FRAME, .int64s = {time}};
  };
  const Value frame = get(frame_at(timestamps[1])).value();
  CHECK(frame.text == "P0301");
  CHECK((frame.int32s.size() == 32 && frame.floats.size() == 71 && frame.bytes.at(4) == 0x03));
  CHECK(read(prop::OBD2_LIVE_FRAME).floats.at(8) == 780);
  CHECK(get_status(frame_at(-1)) == StatusCode::INVALID_ARG);

  CHECK(set(prop::OBD2_FREEZE_FRAME_CLEAR, {.int64s = {timestamps[0], -1}}) == StatusCode::INVALID_ARG);
  CHECK(set(prop::OBD2_FREEZE_FRAME_CLEAR, {.int64s = {timestamps[1]}}) == StatusCode::OK);
  CHECK(read(prop::OBD2_FREEZE_FRAME_INFO).int64s == std::vector{timestamps[0], timestamps[2]});
  CHECK(set(prop::OBD2_FREEZE_FRAME_CLEAR, {}) == StatusCode::OK);
  CHECK(get_status(frame_at(timestamps[0])) == StatusCode::NOT_AVAILABLE);

  inject({.property = prop::OBD2_FREEZE_FRAME, .timestamp_ns = 77, .text = "P0010"});
  CHECK(get(frame_at(77))->text == "P0010");
}

TEST_CASE_METHOD(Sim, "power reports are answered") {
  start();
  CHECK(config(prop::AP_POWER_STATE_REQ).config_array == Ints{0});
  subscribe(prop::AP_POWER_STATE_REQ);
  for (const std::int32_t report : {1, 3, 8, 10, 2, 5, 9}) {
    set(prop::AP_POWER_STATE_REPORT, {report, 0});
    CHECK(events().at(0).int32s == Ints{contains(Ints{2, 5, 9}, report) ? 3 : 0, 0});
  }
  for (const std::int32_t report : {4, 6, 7}) set(prop::AP_POWER_STATE_REPORT, {report, 0});
  CHECK(events().empty());
  set(prop::SHUTDOWN_REQUEST, VehicleApPowerStateShutdownParam::CAN_SLEEP);
  CHECK(events().at(0).int32s == Ints{1, 2});
}

TEST_CASE_METHOD(Sim, "a setting says whether the vehicle can suspend") {
  start("suspend_support = 5");
  CHECK(config(prop::AP_POWER_STATE_REQ).config_array == Ints{5});
}

TEST_CASE_METHOD(Sim, "a map message does not come back") {
  start();
  subscribe(prop::VEHICLE_MAP_SERVICE);
  CHECK(set(prop::VEHICLE_MAP_SERVICE, {.int32s = {1}}) == StatusCode::OK);
  CHECK(events().empty());
}

TEST_CASE_METHOD(Sim, "Android's test properties") {
  std::vector<std::string> declarations;
  for (const char* name :
       {"ECHO_REVERSE_BYTES", "VENDOR_PROPERTY_FOR_ERROR_CODE_TESTING", "VENDOR_CLUSTER_SWITCH_UI"}) {
    declarations.push_back(
        cat(R"({"access": 3, "changeMode": 1, "property": "TestVendorProperty::)", name, "\"}"));
  }
  start(file_setting("overrides", join(declarations)));
  const auto id = [](const char* name) { return enumerator_value("TestVendorProperty", name).value(); };
  const Property<std::vector<std::uint8_t>> echo{id("ECHO_REVERSE_BYTES")};
  set(echo, {1, 2, 3});
  CHECK(read(echo) == std::vector<std::uint8_t>{3, 2, 1});
  CHECK(get({id("VENDOR_PROPERTY_FOR_ERROR_CODE_TESTING")}).error().detail == 0x00AB0005);
  set(Property<std::int32_t>{id("VENDOR_CLUSTER_SWITCH_UI")}, 2);
  CHECK(read(prop::CLUSTER_SWITCH_UI) == 2);
}

}  // namespace carhost::vehicle::sim
