#include "fixture.hpp"

namespace carhost::vehicle {
namespace {

Texts names_of(const Result<Configs>& list) {
  Texts names;
  for (const Config& config : list->configs) names.push_back(config.name);
  return names;
}

Config vendor_permissions(std::vector<std::int32_t> triples) {
  Config config = default_config(prop::SUPPORT_CUSTOMIZE_VENDOR_PERMISSION);
  config.config_array = std::move(triples);
  return config;
}

constexpr auto kNobody = static_cast<std::int32_t>(VehicleVendorPermission::PERMISSION_NOT_ACCESSIBLE);

}  // namespace

TEST_CASE_METHOD(PropertyFixture, "the list shows what the caller may read or write") {
  CHECK(names_of(rig.wait(Properties(rig.client("")).list())).empty());
  CHECK(names_of(rig.wait(Properties(rig.client("CAR_INFO CONTROL_CAR_SEATS")).list())) ==
        Texts{"INFO_MAKE", "SEAT_MEMORY_SET"});
  CHECK_FALSE(contains(names_of(rig.wait(properties.list())), "AP_POWER_STATE_REQ"));
  CHECK(rig.wait(properties.get(prop::AP_POWER_STATE_REQ)).code() == Code::NOT_FOUND);
}

TEST_CASE_METHOD(PropertyFixture, "checks go through property, area, access and permission") {
  Properties stranger(rig.client("CAR_INFO"));
  CHECK(rig.wait(stranger.get(prop::ENGINE_RPM)).code() == Code::NOT_FOUND);
  CHECK_THAT(rig.wait(stranger.set(prop::DOOR_LOCK, true, {0x10})).error().message,
             Catch::Contains("has no area ROW_2_LEFT"));
  CHECK_THAT(rig.wait(stranger.set(prop::DOOR_LOCK, true, {kRight})).error().message,
             Catch::Contains("cannot be written"));
  const Status refused = rig.wait(stranger.set(prop::HVAC_FAN_SPEED, 99, {kLeft}));
  CHECK(refused.code() == Code::NOT_PERMITTED);
  CHECK_THAT(refused.error().message, Catch::Contains("CONTROL_CAR_CLIMATE"));
  CHECK_THAT(rig.wait(stranger.config(prop::INFO_VIN)).error().message,
             Catch::Contains("CAR_IDENTIFICATION"));
  CHECK(*rig.wait(stranger.get(prop::INFO_MAKE)) == "Acme");
  CHECK(driver->sets == 0);
}

TEST_CASE_METHOD(PropertyFixture, "some writes need two permissions, and writing does not imply reading") {
  const auto set_with = [&](const std::string& held, bool wait) {
    return rig
        .wait(
            Properties(rig.client(held)).set(prop::DISTANCE_DISPLAY_UNITS, VehicleUnit::MILE, {.wait = wait}))
        .code();
  };
  CHECK(set_with("CONTROL_CAR_DISPLAY_UNITS", false) == Code::NOT_PERMITTED);
  CHECK(set_with("CONTROL_CAR_DISPLAY_UNITS CAR_VENDOR_EXTENSION", false) == Code::OK);
  CHECK(set_with("CONTROL_CAR_DISPLAY_UNITS CAR_VENDOR_EXTENSION", true) == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(PropertyFixture, "a value of the wrong type, range or enum never reaches the driver") {
  const Value bad = GENERATE(
      make_value(prop::HVAC_FAN_SPEED, 8, kLeft), make_value(prop::HVAC_FAN_SPEED, 0, kLeft),
      make_value(Property<float>{prop::HVAC_FAN_SPEED}, 2, kLeft),
      make_value(Property<std::vector<std::int32_t>>{prop::HVAC_FAN_SPEED}, {1, 2}, kLeft),
      Value{prop::HVAC_FAN_DIRECTION, kLeft}, make_value(prop::DISTANCE_DISPLAY_UNITS, VehicleUnit::METER),
      make_value(prop::HEADLIGHTS_SWITCH, VehicleLightSwitch::AUTOMATIC),
      make_value(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand{77}),
      make_value(prop::CRUISE_CONTROL_TYPE, CruiseControlType::OTHER),
      make_value(prop::CRUISE_CONTROL_TYPE, CruiseControlType{-2}),
      make_value(prop::HVAC_FAN_DIRECTION, VehicleHvacFanDirection::UNKNOWN, kLeft));
  INFO(to_text(bad));
  CHECK(rig.wait(properties.set_value(bad)).code() == Code::INVALID_ARGUMENT);
  CHECK(driver->sets == 0);
}

TEST_CASE_METHOD(PropertyFixture, "a valid value is set in its area alone") {
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 7, {kLeft})));
  CHECK(*rig.wait(properties.get(prop::HVAC_FAN_SPEED, kLeft)) == 7);
  CHECK(*rig.wait(properties.get(prop::HVAC_FAN_SPEED, kRight)) == 3);
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_DIRECTION, VehicleHvacFanDirection{7}, {kLeft})));
  CHECK(rig.wait(properties.set(prop::CRUISE_CONTROL_COMMAND, CruiseControlCommand::SUSPEND)));
}

TEST_CASE_METHOD(PropertyFixture, "vendor properties have the permissions that the vehicle gives them") {
  const auto may = [&](const std::string& held) {
    Properties theirs(rig.client(held));
    return cat(rig.wait(theirs.get(kVendorLevel)) ? "r" : "",
               rig.wait(theirs.set(kVendorLevel, 2)) ? "w" : "");
  };
  SECTION("by default") {
    CHECK(may("CAR_VENDOR_EXTENSION") == "rw");
    CHECK(may("CAR_INFO").empty());
  }
  SECTION("by the first triple") {
    add_config(vendor_permissions({kVendorLevel, 4, 0x20000, kVendorLevel, 0, 0}));
    CHECK(may("CAR_VENDOR_EXTENSION").empty());
    CHECK(may("GET_CAR_VENDOR_CATEGORY_DOOR") == "r");
    CHECK(may("SET_CAR_VENDOR_CATEGORY_2") == "w");
  }
  SECTION("for nobody") {
    add_config(vendor_permissions({kVendorLevel, 0, kNobody}));
    CHECK(may("*") == "r");
  }
  SECTION("by the driver's own word") {
    Config named = default_config(kVendorLevel);
    named.name = "ACME_LEVEL";
    named.read_permission = "ACME_READ | ACME_ADMIN";
    named.write_permission = "-";
    add_config(named);
    CHECK(may("ACME_ADMIN") == "r");
    CHECK(may("*") == "r");
    CHECK(names_of(rig.wait(Properties(rig.client("ACME_READ")).list())) == Texts{"ACME_LEVEL"});
  }
  SECTION("and a faulty table opens none of them") {
    using Numbers = std::vector<std::int32_t>;
    add_config(
        vendor_permissions(GENERATE(Numbers{kVendorLevel, 0}, Numbers{prop::INFO_VIN, 0, 0},
                                    Numbers{kVendorLevel, 17, 0}, Numbers{kVendorLevel, kNobody, kNobody})));
    CHECK(may("*").empty());
    CHECK_THAT(rig.log(),
               Catch::Contains("error property: the config array of SUPPORT_CUSTOMIZE_VENDOR_PERMISSION"));
    CHECK(rig.wait(properties.get(prop::INFO_MAKE)));
  }
}

TEST_CASE_METHOD(PropertyFixture, "a driver cannot change the permissions of a standard property") {
  Config config = default_config(prop::INFO_MAKE);
  config.read_permission = "ANYONE";
  add_config(config);
  CHECK(rig.wait(Properties(rig.client("ANYONE")).get(prop::INFO_MAKE)).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(PropertyFixture, "an unknown id is decoded, with the nearest property") {
  CHECK(
      rig.wait(properties.get_value(0x11400500)).error().message ==
      "this vehicle has no property 0x11400500 (group SYSTEM, area type GLOBAL, type INT32, serial 0x0500); "
      "the nearest is HVAC_FAN_SPEED (0x15400500)");
}

}  // namespace carhost::vehicle
