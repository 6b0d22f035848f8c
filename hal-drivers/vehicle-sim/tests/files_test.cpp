#include "car_file.hpp"
#include "sim.hpp"

#include <carhost/file.hpp>

#include <random>

namespace carhost::vehicle::sim {

using Catch::Contains;

TEST_CASE_METHOD(Sim, "an override replaces the whole declaration, and leaves the others") {
  start(file_setting(
      "overrides",
      R"({"property": "VehicleProperty::HVAC_FAN_SPEED", "defaultValue": {"int32Values": [9]}})"));
  REQUIRE(config(prop::HVAC_FAN_SPEED).areas.size() == 1);
  CHECK(config(prop::HVAC_FAN_SPEED).areas[0].max_int == 0);
  CHECK(read(prop::HVAC_FAN_SPEED) == 9);
  CHECK(read(prop::INFO_MAKE) == "carhost");
}

TEST_CASE_METHOD(Sim, "if any area has a default, the property's own is unused") {
  start(file_setting("files",
                     R"({"property": "VehicleProperty::DOOR_LOCK", "defaultValue": {"int32Values": [1]},
      "areas": [{"areaId": 1, "defaultValue": {"int32Values": [0]}},
                {"areaId": 4, "access": "VehiclePropertyAccess::READ", "supportVariableUpdateRate": false}]})"));
  CHECK_FALSE(read(prop::DOOR_LOCK, 1));
  CHECK(get_status({prop::DOOR_LOCK, 4}) == StatusCode::NOT_AVAILABLE);
  CHECK(set(prop::DOOR_LOCK, true, 4) == StatusCode::ACCESS_DENIED);
  CHECK(config(prop::DOOR_LOCK).areas[0].variable_rate);
  CHECK_FALSE(config(prop::DOOR_LOCK).areas[1].variable_rate);
}

TEST_CASE_METHOD(Sim, "a faulty file fails the start with its line and cause") {
  const auto [declaration, cause] = GENERATE(table<std::string, std::string>({
      {R"({"property": 1 2})", "bad JSON"},
      {R"({"property": "VehicleProperty::NIGHT_MOD"})", "did you mean 'NIGHT_MODE'"},
      {R"({"property": "Vehicle::X"})", "no enum 'Vehicle'"},
      {R"({"property": 557842433})", "needs \"access\" and \"changeMode\""},
      {R"({"property": 99999999999})", "32 bits"},
      {R"({"areas": []})", "needs a \"property\""},
      {R"(7)", "expected an object"},
      {R"({"property": "VehicleProperty::NIGHT_MODE", "access": 259})", "259 has no meaning"},
      {R"({"property": "VehicleProperty::NIGHT_MODE", "defaultValue": {"floatValues": [1]}})", "NIGHT_MODE"},
      {R"({"property": "VehicleProperty::DOOR_POS", "areas": [{"areaId": 1}, {"areaId": 1}]})", "DOOR_POS"},
      {R"({"property": "VehicleProperty::DOOR_POS", "areas": [{}]})", "needs an \"areaId\""},
  }));
  CHECK_THAT(rig.start(file_setting("files", declaration)).error().message,
             Contains("car.json:2: ") && Contains(cause));
}

TEST_CASE_METHOD(Sim, "an unknown key is skipped with a warning") {
  start(file_setting("files",
                     R"({"property": "VehicleProperty::NIGHT_MODE", "defaultValues": {}} // as on Android
  )"));
  CHECK_THAT(rig.log(), Contains("car.json:2: ") && Contains("did you mean 'defaultValue'"));
}

TEST_CASE("a damaged car file gives a car or an error with its place") {
  const std::string whole = read_text_file(cat(testing::plugin_under_test(), "/car.json")).value();
  const std::size_t begin = whole.find(R"({"property": "VehicleProperty::HVAC_FAN_SPEED")");
  const std::size_t end = whole.rfind(',', whole.find(R"({"property": "VehicleProperty::HVAC_AC_ON")"));
  const std::string sample = cat(R"({"properties": [)", whole.substr(begin, end - begin), "]}");
  REQUIRE(parse_car_file(sample, "x"));
  std::mt19937 random(1);
  for (int round = 0; round < 300; ++round) {
    std::string text = sample;
    text[random() % text.size()] = "{}[]\",:-9e."[random() % 11];
    const auto file = parse_car_file(text, "x");
    CHECK((file.ok() || file.error().message.starts_with("x:")));
  }
  CHECK_FALSE(parse_car_file(std::string(100000, '['), "x"));
}

TEST_CASE_METHOD(Sim, "Android's own files load unchanged, without a warning") {
  std::vector<std::string> paths;
  for (const char* name :
       {"vehicle/DefaultProperties.json", "vehicle/TestProperties.json",
        "android/vhal/google-ev-override.json", "android/vhal/google-moving-override.json"}) {
    const auto path = testing::test_data(name);
    if (!path) return;
    paths.push_back(*path);
  }
  start(cat("files = ['", join(paths, "', '"), "']"));
  CHECK(rig.log().empty());
  CHECK(read(prop::INFO_MAKE) == "Toy Vehicle");
  CHECK(read(prop::PERF_VEHICLE_SPEED) == 50);
  CHECK(config(prop::HVAC_FAN_SPEED).areas.at(4).max_int == 7);
}

TEST_CASE_METHOD(Sim, "a drive steps, ramps and repeats") {
  start(cat("drive = '",
            folder.write("lap.drive",
                         "# a lap\r\n"
                         "0 gear_selection drive\r\n"
                         "1\tPERF_VEHICLE_SPEED 10 over 2  # pull away\r\n"
                         "1 DOOR_LOCK in row_1_left false\r\n"
                         "4 PERF_VEHICLE_SPEED 0\r\n"
                         "4 GEAR_SELECTION park\r\n"
                         "5 repeat\r\n"),
            "'"));
  for (int lap = 0; lap < 2; ++lap) {
    CHECK(read(prop::GEAR_SELECTION) == VehicleGear::GEAR_DRIVE);
    rig.advance(2s);
    CHECK(read(prop::PERF_VEHICLE_SPEED) == 5);
    CHECK_FALSE(read(prop::DOOR_LOCK, kLeft));
    rig.advance(1500ms);
    CHECK(read(prop::PERF_VEHICLE_SPEED) == 10);
    rig.advance(1s);
    CHECK(read(prop::GEAR_SELECTION) == VehicleGear::GEAR_PARK);
    rig.advance(500ms);
  }
}

TEST_CASE_METHOD(Sim, "a faulty drive fails the start with its line and cause") {
  const auto [line, cause] = GENERATE(table<std::string, std::string>({
      {"soon NIGHT_MODE true", "expected a time"},
      {"0 NIGHT_MODE true", "backwards"},
      {"2 NIGHT_MOD true", "NIGHT_MODE"},
      {"2 NIGHT_MODE", "a property and a value"},
      {"2 NIGHT_MODE maybe", "maybe"},
      {"2 DOOR_LOCK true", "ROW_1_LEFT"},
      {"2 NIGHT_MODE true over 3", "FLOAT"},
  }));
  const std::string path = folder.write("bad.drive", "1 NIGHT_MODE true\n" + line);
  CHECK_THAT(rig.start(cat("drive = '", path, "'")).error().message,
             Contains("bad.drive:2: ") && Contains(cause));
}

}  // namespace carhost::vehicle::sim
