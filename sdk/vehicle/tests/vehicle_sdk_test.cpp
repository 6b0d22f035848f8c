#include <carhost/file.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/driver.hpp>
#include <carhost/vehicle/text.hpp>

#include <cmath>
#include <random>

namespace carhost::vehicle {
namespace {

std::vector<std::string> cells_of(const std::string& line) {
  std::vector<std::string> cells(1);
  for (const char letter : line) letter == '\t' ? void(cells.emplace_back()) : cells.back().push_back(letter);
  cells.resize(10);
  return cells;
}

std::string reprint(std::int32_t property, const std::vector<std::string>& words) {
  const auto value = parse_value(property, 0, words);
  return value ? format_value(*value) : value.error().message;
}

struct DriverFixture {
  DriverFixture() {
    REQUIRE(driver.declare({default_config(prop::PERF_VEHICLE_SPEED), default_config(prop::INFO_MAKE),
                            default_config(prop::SEAT_MEMORY_SET, {1}),
                            default_config(prop::HVAC_FAN_SPEED, {0x11})}));
    seen.handle = hal.events(seen.handler(), seen.options());
  }

  testing::Rig rig;
  Driver& driver = rig.add<Driver>("driver");
  hal::vehicle::Proxy hal{rig.neighbour()};
  testing::Recorder<Value> seen;
};

}  // namespace

TEST_CASE("the catalog agrees with Android's tables") {
  REQUIRE(standard_properties().size() == 266);
  const auto folder = testing::test_data("vehicle");
  if (!folder) return;
  const auto properties = split(*read_text_file(*folder + "/properties.tsv"), '\n');
  for (std::size_t i = 1; i < properties.size(); ++i) {
    const auto cells = cells_of(properties[i]);
    INFO(cells[0]);
    const StandardProperty found = find_standard(cells[0]).value();
    CHECK(cells ==
          std::vector{std::string(found.name), hex(static_cast<std::uint32_t>(found.id)),
                      cat(area_type_of(found.id)), cat(type_of(found.id)),
                      cat(found.access, found.may_be_read_only ? " | READ" : ""), cat(found.change_mode),
                      std::string(found.unit),
                      found.id == prop::VEHICLE_SPEED_DISPLAY_UNITS
                          ? ""
                          : cat(found.value_enum, found.error_enum.empty() ? "" : " | ", found.error_enum),
                      std::string(found.read_permission), std::string(found.write_permission)});
  }
  const auto enums = split(*read_text_file(*folder + "/enums.tsv"), '\n');
  for (std::size_t i = 1; i < enums.size(); ++i) {
    const auto cells = cells_of(enums[i]);
    INFO(enums[i]);
    CHECK(enumerator_value(cells[0], cells[1]) == static_cast<std::int32_t>(*parse_integer(cells[2])));
  }
}

TEST_CASE("properties and areas are read by name in any case, or by number") {
  CHECK(*parse_property("hvac_fan_speed") == prop::HVAC_FAN_SPEED);
  CHECK(*parse_property("0x15400500") == prop::HVAC_FAN_SPEED);
  CHECK(*parse_property("acme_x", {Config{.property = 0x21400001, .name = "ACME_X"}}) == 0x21400001);
  CHECK_THAT(parse_property("hvac_fan_sped").error().message,
             Catch::Contains("did you mean 'HVAC_FAN_SPEED'"));
  CHECK(*parse_area(prop::HVAC_FAN_SPEED, "row_1_left+Row_2_Left|0x20") == 0x31);
  CHECK(*parse_area(prop::HVAC_FAN_SPEED, "hvac_left") == 0x31);
  CHECK(*parse_area(prop::WINDOW_POS, "row_1_left") == 0x10);
  CHECK_FALSE(parse_area(prop::WINDOW_POS, "SEAT_1_LEFT"));
  CHECK_FALSE(parse_area(prop::WINDOW_POS, ""));
  CHECK(area_name(prop::DOOR_LOCK, 0x20000003) == "ROW_1_LEFT|REAR|0x2");
}

TEST_CASE("values are read and printed by their property's type") {
  CHECK(reprint(prop::GEAR_SELECTION, {"park"}) == "GEAR_PARK");
  CHECK(reprint(prop::CRUISE_CONTROL_STATE, {"-2"}) == "NOT_AVAILABLE_DISABLED");
  CHECK(reprint(prop::NIGHT_MODE, {"ON"}) == "true");
  CHECK(reprint(prop::PERF_VEHICLE_SPEED, {"-0.1"}) == "-0.1");
  CHECK(reprint(prop::INFO_MAKE, {"Toy", "Vehicle"}) == "Toy Vehicle");
  CHECK(reprint(prop::CLUSTER_NAVIGATION_STATE, {"0x0a1b", "ff"}) == "0A1BFF");
  CHECK(reprint(prop::SWITCH_USER, {"1", "text:a", "float:2.5", "int64:7"}) == "1 int64:7 float:2.5 text:a");
  CHECK_THAT(reprint(prop::GEAR_SELECTION, {"fast"}), Catch::Contains("GEAR_DRIVE"));
  for (const auto& words : {std::vector<std::string>{}, {"1", "2"}, {"1.5"}, {"2147483648"}}) {
    CHECK_FALSE(parse_value(prop::HVAC_FAN_SPEED, 1, words));
  }
  CHECK_FALSE(parse_value(prop::PERF_VEHICLE_SPEED, 0, {"1e60"}));
  CHECK_FALSE(parse_value(prop::CLUSTER_NAVIGATION_STATE, 0, {"abc"}));
  CHECK(to_text(payload_json(make_value(prop::NIGHT_MODE, true))) == "true");
  CHECK(to_text(payload_json(make_value(prop::WHEEL_TICK, {1, 2}))) == "[1,2]");
}

TEST_CASE("a printed value or area reads back as itself") {
  std::mt19937 random(1);
  for (const StandardProperty& standard : standard_properties()) {
    const auto number = static_cast<std::int32_t>(random() % 40) - 8;
    const auto value =
        parse_value(standard.id, 0, {type_of(standard.id) == Type::BYTES ? "7f" : cat(number)});
    if (value) CHECK(*parse_value(standard.id, 0, split(format_value(*value), ' ')) == *value);
    const auto mask = random();
    const auto area = static_cast<std::int32_t>(random() & mask);
    CHECK(*parse_area(standard.id, area_name(standard.id, area)) == area);
  }
}

TEST_CASE("a set is checked against type, layout and range") {
  Config mixed = default_config(make_id(Group::VENDOR, AreaType::GLOBAL, Type::MIXED, 1));
  mixed.config_array = {1, 1, 0, 2, 0, 0, 1, 0, 0};
  normalize(mixed);
  CHECK(check_set(mixed, *parse_value(mixed.property, 0, {"text:a", "1", "2", "3", "float:4"})));
  CHECK_FALSE(check_set(mixed, *parse_value(mixed.property, 0, {"text:a", "1", "2", "float:4"})));

  Config list = default_config(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION);
  normalize(list);
  const auto accepts = [&](const std::vector<float>& items) {
    return check_set(list, make_value(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, items)).ok();
  };
  CHECK(accepts({-1e30F}));
  CHECK_FALSE(accepts({}));
  CHECK_FALSE(accepts({NAN}));
  list.areas[0].max_float = 2;
  CHECK(accepts({0, 2}));
  CHECK_FALSE(accepts({0, 2.01F}));
}

TEST_CASE_METHOD(DriverFixture, "the driver base refuses as Android's reference does") {
  const auto status = [&](auto call) { return status_of(rig.wait(std::move(call)).error()); };
  CHECK(status(hal.get({prop::HVAC_FAN_SPEED, 0x1})) == StatusCode::INVALID_ARG);
  CHECK(status(hal.get({prop::ENGINE_RPM})) == StatusCode::INVALID_ARG);
  CHECK(status(hal.get({prop::HVAC_FAN_SPEED, 0x11})) == StatusCode::NOT_AVAILABLE);
  CHECK(status(hal.set(make_value(prop::PERF_VEHICLE_SPEED, 1))) == StatusCode::ACCESS_DENIED);
  CHECK(status(hal.subscribe({prop::INFO_MAKE, {{0}}})) == StatusCode::INVALID_ARG);
  CHECK(status(hal.subscribe({prop::SEAT_MEMORY_SET, {{1}}})) == StatusCode::ACCESS_DENIED);
  driver.publish(prop::INFO_MAKE, "Acme");
  CHECK(rig.wait(hal.get({prop::INFO_MAKE, 7}))->text == "Acme");
  CHECK_FALSE(driver.declare({default_config(prop::INFO_VIN), default_config(prop::INFO_VIN)}));
  CHECK(driver.config(prop::INFO_MAKE) != nullptr);
}

TEST_CASE_METHOD(DriverFixture,
                 "the driver base samples at the demanded rate, and only while it is demanded") {
  driver.publish(prop::PERF_VEHICLE_SPEED, 5);
  const bool variable_rate = GENERATE(false, true);
  REQUIRE(rig.wait(hal.subscribe({prop::PERF_VEHICLE_SPEED, {{0, 1000, 0, variable_rate}}})));
  CHECK(seen.events.empty());
  rig.advance(100ms);
  CHECK(seen.events.size() == (variable_rate ? 1 : 10));
  driver.publish(prop::PERF_VEHICLE_SPEED, 6);
  rig.advance(10ms);
  CHECK(seen.events.back().floats == std::vector<float>{6});
  CHECK(seen.events.back().timestamp_ns == rig.now().count());

  seen.handle.reset();
  seen.events.clear();
  seen.handle = hal.events(seen.handler());
  rig.advance(1s);
  CHECK(seen.events.empty());
}

}  // namespace carhost::vehicle
