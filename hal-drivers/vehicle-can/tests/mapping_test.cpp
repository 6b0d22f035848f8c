#include "mapping/inbound.hpp"
#include "mapping/outbound.hpp"
#include "tests/support.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/standard.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::can {
namespace {
Result<Mapping> mapping_of(const std::string& text) {
  const testing::TempDir folder;
  folder.write("car.dbc", kTestDbc);
  Mapping mapping = CARHOST_TRY(load_mapping(folder.write("map.toml", "dbc = 'car.dbc'\n" + text)));
  CARHOST_TRY(configs_of({&mapping}));
  return mapping;
}

struct Reading {
  explicit Reading(const std::string& text) : mapping(mapping_of(text).value()) {}

  /// What the frame makes the mapping publish.
  std::string after(std::string_view frame, Duration now = 0s) {
    published.clear();
    accepted = inbound.receive(frame_of(frame), now);
    return join(published, "; ");
  }
  std::string at(Duration now) {
    published.clear();
    inbound.expire(now);
    return join(published, "; ");
  }

  Mapping mapping;
  std::vector<vehicle::Value> published;
  bool accepted = false;
  Inbound inbound{mapping, [this](const vehicle::Value& value) { published.push_back(value); }};
};

struct Writing {
  explicit Writing(const std::string& text) : mapping(mapping_of(text).value()) {}

  std::string send(std::size_t binding, double value, Duration now = 0s) {
    const Result<Frame> frame = outbound.compose(mapping.writes.at(binding), value, now);
    if (!frame) return cat(vehicle::status_of(frame.error()));
    outbound.note_sent(*frame);
    return to_text(*frame);
  }

  Mapping mapping;
  Outbound outbound{mapping};
};

const std::string kSpeedEntry = "[[read]]\nproperty = 'PERF_VEHICLE_SPEED'\nsignal = 'Speed'\n";
const std::string kTemperatureEntries = R"(
[[write]]
property = "HVAC_TEMPERATURE_SET"
area = "ROW_1_LEFT"
signal = "Left"
[[write]]
property = "HVAC_TEMPERATURE_SET"
area = "ROW_1_RIGHT"
signal = "Right"
[message.CLIMATE_REQUEST]
counter = "Count"
counter_max = 2
checksum = "Sum"
algorithm = "sum8"
)";

TEST_CASE("a signal is converted to the property's unit, and withdrawn when it is invalid or stops") {
  Reading car(kSpeedEntry + "invalid = 0xFFFF");
  CHECK(car.after("100#100E") == "PERF_VEHICLE_SPEED = 10");
  CHECK(car.after("100#FFFF") == "PERF_VEHICLE_SPEED = UNAVAILABLE");
  CHECK(car.after("100#0000", 1s) == "PERF_VEHICLE_SPEED = 0");
  CHECK(car.after("100#10", 1400ms).empty());
  CHECK(car.at(1499ms).empty());
  CHECK(car.inbound.next_expiry() == 1500ms);
  CHECK(car.at(1500ms) == "PERF_VEHICLE_SPEED = UNAVAILABLE");
  CHECK(car.inbound.next_expiry() == Duration::max());
}

TEST_CASE("a value table goes by raw values and by the DBC's labels") {
  Reading car(R"([[read]]
property = "gear_selection"
signal = "Gear"
values = { Park = "GEAR_PARK", 1 = "reverse", Drive = 8 }
invalid = ["Signal not available"]
[[read]]
property = "ENV_OUTSIDE_TEMPERATURE"
signal = "Outside"
unit = "degF")");
  CHECK(car.after("100#00000048") == "GEAR_SELECTION = GEAR_PARK; ENV_OUTSIDE_TEMPERATURE = 0");
  CHECK(car.after("100#000003") == "GEAR_SELECTION = GEAR_DRIVE");
  CHECK(car.after("100#000002") == "GEAR_SELECTION = ERROR");
  CHECK(car.after("100#00000F") == "GEAR_SELECTION = UNAVAILABLE");
  CHECK(configs_of({&car.mapping})->at(0).config_array == std::vector{2, 4, 8});
}

TEST_CASE("another signal can choose the area, and each area expires by itself") {
  Reading car(R"([[read]]
property = "TIRE_PRESSURE"
signal = "Pressure"
area_signal = "Wheel"
areas = { 0 = "LEFT_FRONT", 1 = "RIGHT_FRONT" })");
  CHECK(car.after("101#0064") == "TIRE_PRESSURE in LEFT_FRONT = 200");
  CHECK(car.after("101#016E", 1s) == "TIRE_PRESSURE in RIGHT_FRONT = 220");
  CHECK(car.after("101#0364", 1s).empty());
  CHECK(car.at(2s) == "TIRE_PRESSURE in LEFT_FRONT = UNAVAILABLE");
}

TEST_CASE("of the alternatives for a property, the first that applies counts") {
  Reading car(kSpeedEntry + "when = { Gear = 'Reverse' }\nscale = -1\nunit = 'km/h'\n" + kSpeedEntry +
              "when = { Count = 0 }");
  CHECK(car.after("100#100E010000000000") == "PERF_VEHICLE_SPEED = -10");
  CHECK(car.after("100#100E030000000000") == "PERF_VEHICLE_SPEED = 10");
}

TEST_CASE("a frame with a wrong checksum or a counter that stands still is rejected") {
  Reading car(kSpeedEntry + "[message.MOTION]\ncounter = 'Count'\nchecksum = 'Sum'\nalgorithm = 'xor8'");
  CHECK(car.after("100#100E00000000011F") == "PERF_VEHICLE_SPEED = 10");
  const std::string bad = GENERATE("100#100E00000000011F", "100#100E00000000021F", "100#100E");
  CHECK(car.after(bad).empty());
  CHECK_FALSE(car.accepted);
  CHECK(car.after("100#100E00000000021C") == "PERF_VEHICLE_SPEED = 10");
}

TEST_CASE("a vendor property has its name and permissions, and no write until the message is allowed") {
  Mapping mapping = mapping_of(R"([vendor.HORN]
id = 0x21400001
read_permission = "CAR_INFO"
write_permission = "BLOW_HORN"
[[read]]
property = "HORN"
signal = "Horn"
[[write]]
property = "HORN"
signal = "Horn"
min = 1
max = 3)")
                        .value();
  const vehicle::Config config = configs_of({&mapping})->at(0);
  CHECK(cat(config.name, ' ', config.read_permission, ' ', config.write_permission, ' ', config.access) ==
        "HORN CAR_INFO BLOW_HORN READ_WRITE");
  CHECK(config.areas.at(0).max_int == 3);
  CHECK_THAT(allow_writes(mapping, {"PAGES"}).error().message, Catch::Contains("did you mean 'PAGED'"));
  const Mapping other =
      mapping_of("[vendor.OTHER]\nid = 0x21400001\n[[read]]\nproperty = 'OTHER'\nsignal = 'Sound'").value();
  CHECK_THAT(configs_of({&mapping, &other}).error().message, Catch::Contains("another bus"));
  REQUIRE(allow_writes(mapping, {}));
  CHECK(configs_of({&mapping})->at(0).access == vehicle::Access::READ);
}

TEST_CASE("a frame's other signals come from fill and start values, with a rolling counter and a checksum") {
  Writing car(kTemperatureEntries + "others = 'start'\npadding = 0xFF\nfill = { Left = 0, Right = 0 }");
  CHECK(car.send(0, 21.5) == "200#2B00F7F012");
  CHECK(car.send(1, 16) == "200#0020F7F108");
  CHECK(car.send(1, 500) == "INVALID_ARG");
  CHECK(car.send(1, 16) == "200#0020F7F209");
  CHECK(car.send(1, 16) == "200#0020F7F007");
}

TEST_CASE("with hold, a signal keeps the value that it was last sent with") {
  Writing car(kTemperatureEntries + "hold = true\nfill = { Left = 20, Right = 20, Fan = 1 }");
  CHECK(car.send(0, 21.5) == "200#2B28010054");
  CHECK(car.send(1, 16) == "200#2B2001014D");
  car.outbound.forget();
  CHECK(car.send(1, 16) == "200#282001024B");
}

TEST_CASE("other signals can come from the bus, but only from a recent, intact frame") {
  Writing car(kTemperatureEntries + "others = 'received'");
  CHECK(car.send(0, 16) == "NOT_AVAILABLE");
  car.outbound.note_received(frame_of("200#3030050100"), 1s);
  CHECK(car.send(0, 16, 1s) == "NOT_AVAILABLE");
  car.outbound.note_received(frame_of("200#3030050166"), 1s);
  CHECK(car.send(0, 16, 2s) == "200#2030050257");
  CHECK(car.send(1, 16, 3s) == "200#2020050045");
  CHECK(car.send(1, 16, 3001ms) == "NOT_AVAILABLE");
}

TEST_CASE("a write sets its multiplexer and its area's signal") {
  Writing car(R"([[write]]
property = "DOOR_LOCK"
signal = "Lock"
values = { 1 = true, 2 = false }
area_signal = "Door"
areas = { 7 = "ROW_1_LEFT", 9 = "ROW_1_RIGHT" })");
  CHECK(car.send(0, 1) == "201#010107");
  CHECK(car.send(1, 0) == "201#010209");
}

TEST_CASE("a faulty mapping is refused with its line and the cause") {
  const std::string flag = "[[read]]\nproperty = 'NIGHT_MODE'\n";
  const std::string gear = "[[read]]\nproperty = 'GEAR_SELECTION'\nsignal = 'Gear'\n";
  const std::vector<std::tuple<std::string, int, std::string>> cases = {
      {"[[read]\n", 2, "]"},
      {"", 1, "no [[read]]"},
      {"read = 3", 2, "must be a table"},
      {kSpeedEntry + "timeout = 5", 5, "timeout_ms"},
      {kSpeedEntry + "timeout_ms = -1", 5, "from 0"},
      {kSpeedEntry + "invalid = 65536", 5, "does not fit the 16 bits"},
      {kSpeedEntry + "area = 1", 5, "GLOBAL"},
      {kSpeedEntry + kSpeedEntry, 5, "map.toml:2 already"},
      {flag + "signal = 'Count'", 4, "MOTION.Count (line 6), CLIMATE_REQUEST.Count (line 15)"},
      {flag + "signal = 'MOTION.Sped'", 4, "did you mean 'Speed'"},
      {flag + "signal = 'Inner'", 4, "car.dbc:24: Inner overlaps Wide"},
      {flag + "signal = 'Beyond'", 4, "car.dbc:26: it does not fit"},
      {flag + "signal = 'Sound'\nwhen = { 'TYRE.Wheel' = 1 }", 5, "not a signal of FAULTY"},
      {"[[read]]\nproperty = 'NIGHT_MOD'\nsignal = 'Gear'", 3, "NIGHT_MODE"},
      {"[[read]]\nproperty = 'INFO_VIN'\nsignal = 'Gear'", 3, "single number"},
      {"[[read]]\nproperty = 'TIRE_PRESSURE'\nsignal = 'Pressure'", 2, "needs a WHEEL"},
      {"[[read]]\nproperty = 'ENV_OUTSIDE_TEMPERATURE'\nsignal = 'Outside'", 2, "degC, degF, K"},
      {"[[write]]\nproperty = 'PERF_VEHICLE_SPEED'\nsignal = 'Speed'", 3, "cannot be written"},
      {gear, 2, "needs a table"},
      {gear + "values = { Parc = 'park' }", 5, "did you mean 'Park'"},
      {gear + "values = { 0 = 'FLYING' }", 5, "FLYING"},
      {"[vendor.X]\nid = 0x11400001", 3, "starts with 0x2"},
      {kSpeedEntry + "[message.MOTION]\nchecksum = 'Sum'\nalgorithm = 'md5'", 7, "crc8-j1850"},
      {kTemperatureEntries, 3, "nothing fills Right, Fan"},
      {kTemperatureEntries + "others = 'start'", 3, "nothing fills Right;"},
  };
  for (const auto& [text, line, cause] : cases) {
    INFO(text);
    CHECK_THAT(mapping_of(text).error().message,
               Catch::Contains(cat("map.toml:", line, ": ")) && Catch::Contains(cause));
  }
  CHECK(mapping_of(flag + "signal = 'Sound'"));
  CHECK(mapping_of(flag + "signal = 'Inner'\nallow_overlap = true"));
}
}  // namespace
}  // namespace carhost::can
