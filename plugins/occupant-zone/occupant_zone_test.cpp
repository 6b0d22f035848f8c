#include "layout.hpp"

#include <carhost/testing/apps_bench.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/xml.hpp>

namespace carhost::occupant_zone {

constexpr const char* kFourZones = R"(occupant_zones = [
  "occupantZoneId=0,occupantType=DRIVER,seatRow=1,seatSide=driver",
  "occupantZoneId=1,occupantType=FRONT_PASSENGER,seatRow=1,seatSide=oppositeDriver",
  "occupantZoneId=2,occupantType=REAR_PASSENGER,seatRow=2,seatSide=right"]
zones = [{id = 3, type = "REAR_PASSENGER", row = 2}]
)";
constexpr const char* kTwoDisplays = R"(
occupant_display_mapping = ["displayPort=1,displayType=MAIN,occupantZoneId=1,inputTypes=TOUCH_SCREEN|DPAD_KEYS"]
displays = [{unique_id = "third", type = "MAIN", zone = 2}]
)";

struct ZoneRig {
  void start(const std::string& more = kTwoDisplays) {
    bench.start_plugins({"apps-sim", "user"});
    REQUIRE(rig.start(kFourZones + more));
    rig.settle();
    watching = zones.watch([this](const Zones& event) { changes.push_back(event.changes); });
    rig.settle();
    changes.clear();
  }
  Zone zone(std::int32_t id) { return bench.call(zones.find({.id = id})); }
  int assign(std::int32_t id, std::int32_t user) {
    return static_cast<int>(bench.call(zones.assign({id, user})).status);
  }
  std::int32_t running_profile() {
    const std::int32_t id = bench.add_user({.name = "P", .parent = 10});
    bench.call(bench.users.start({id}));
    return id;
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  testing::AppsBench bench{rig};
  Proxy zones{rig.client()};
  std::vector<std::uint32_t> changes;
  Handle watching;
};

TEST_CASE_METHOD(ZoneRig, "seats follow the side of the steering wheel") {
  const bool right_hand = GENERATE(false, true);
  car.publish({.property = vehicle::prop::INFO_DRIVER_SEAT, .int32s = {right_hand ? 4 : 1}});
  start();
  CHECK(zone(0).seat == (right_hand ? 4 : 1));
  CHECK(zone(1).seat == (right_hand ? 1 : 4));
  CHECK(zone(2).seat == 0x40);
  CHECK(zone(1).displays ==
        std::vector<Display>{
            {1, "second", DisplayType::MAIN, {InputType::TOUCH_SCREEN, InputType::DPAD_KEYS}}});
  CHECK(bench.call(zones.find({.port = 2})).id == 2);
  CHECK(rig.wait(zones.find({.seat = 0x10})).code() == Code::NOT_FOUND);
}

TEST_CASE_METHOD(ZoneRig,
                 "without a mapping only the driver's zone is listed, and it follows the current user") {
  start("");
  CHECK(bench.call(zones.list()).zones ==
        std::vector<Zone>{{0, OccupantType::DRIVER, 1, 10, -1, {{0, "main", DisplayType::MAIN}}}});
  bench.call(bench.users.switch_user({bench.add_user({"Bo"})}));
  CHECK(zone(0).user == 11);
  CHECK(changes == std::vector<std::uint32_t>{2});
}

TEST_CASE("a faulty item stops the start, and is named") {
  const std::string item = GENERATE(
      as<std::string>{}, "occupantZoneId=1,occupantType=REAR_PASSENGER,seatRow=4",
      "occupantZoneId=0,occupantType=REAR_PASSENGER,seatRow=2",
      "occupantZoneId=1,occupantType=DRIVER,seatRow=1",
      "occupantZoneId=1, occupantType=REAR_PASSENGER,seatRow=2", "occupantZoneId=1,seatRow=2",
      "displayPort=1,displayType=MAIN,occupantZoneId=0,inputTypes=NONE|DPAD_KEYS",
      "displayPort=1,displayType=MAIN,occupantZoneId=7", "displayPort=0,displayType=MAIN,occupantZoneId=5",
      "displayPort=9,displayType=HUD,occupantZoneId=0", "displayType=MAIN,occupantZoneId=0");
  Settings settings{.occupant_zones = {"occupantZoneId=0,occupantType=DRIVER,seatRow=1",
                                       "occupantZoneId=5,occupantType=FRONT_PASSENGER,seatRow=1"},
                    .occupant_display_mapping = {"displayPort=9,displayType=HUD,occupantZoneId=0"}};
  REQUIRE(read_layout(settings));
  (item.starts_with("display") ? settings.occupant_display_mapping : settings.occupant_zones).push_back(item);
  CHECK_THAT(read_layout(settings).error().message, Catch::Contains(item));
}

TEST_CASE("the items that board vendors ship are read") {
  for (const char* board : {"epam-xenvm", "google-multidisplay", "nxp-imx8q"}) {
    const auto path = testing::test_data(cat("android/overlay/", board, "-config.xml"));
    if (!path) return;
    const XmlFile file = XmlFile::read(*path, "resources").value();
    const auto items = [&file](const char* name) {
      std::vector<std::string> texts;
      for (const auto& item : file.root().find_child_by_attribute("name", name).children("item"))
        texts.push_back(XmlFile::text(item));
      return texts;
    };
    const auto layout =
        read_layout({items("config_occupant_zones"), items("config_occupant_display_mapping")});
    REQUIRE(layout);
    CHECK_FALSE(layout->displays.empty());
  }
}

TEST_CASE_METHOD(ZoneRig, "assignment has Android's results, and tells only of real changes") {
  start();
  const std::int32_t profile = running_profile();
  CHECK(assign(1, bench.add_user({"Stopped"})) == 2);
  CHECK(assign(1, 10) == 1);
  CHECK(assign(0, profile) == 3);
  CHECK(rig.wait(zones.assign({3, profile})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(zones.assign_profile({1, profile})).code() == Code::DISABLED);
  CHECK(assign(1, profile) == 0);
  CHECK(assign(1, profile) == 0);
  CHECK(assign(2, profile) == 1);
  CHECK(changes == std::vector<std::uint32_t>{2});
  CHECK(bench.call(zones.unassign({0})).status == AssignStatus::FAIL_DRIVER_ZONE);
  CHECK(bench.call(zones.unassign({2})).status == AssignStatus::OK);
  REQUIRE(rig.swap());
  CHECK(zone(1).user == profile);
  bench.call(bench.users.switch_user({12}));
  CHECK(zone(1).user == -10000);
}

TEST_CASE_METHOD(ZoneRig, "a zone whose display is unplugged loses its user") {
  start();
  REQUIRE(assign(1, running_profile()) == 0);
  bench.call(bench.sim.plug({1, false}));
  CHECK(bench.call(zones.list()).zones.size() == 2);
  bench.call(bench.sim.plug({1, true}));
  CHECK(zone(1).user == -10000);
  CHECK(changes == std::vector<std::uint32_t>{2, 1, 1});
}

TEST_CASE_METHOD(ZoneRig, "a user who is started on a display takes its seat") {
  start();
  bench.add_user({"Bo"});
  bench.add_user({"Cy"});
  const int cases[][3] = {{0, 1, 106}, {99, 1, 102}, {11, 0, 104}, {11, 7, 104},
                          {11, 1, 1},  {12, 1, 105}, {11, 1, 103}, {11, 2, 107}};
  for (const auto& each : cases)
    CHECK(static_cast<int>(bench.call(bench.users.start({each[0], each[1]})).status) == each[2]);
  CHECK(zone(1).user == 11);
  bench.call(bench.users.stop({11}));
  CHECK(zone(1).user == -10000);
}

TEST_CASE_METHOD(ZoneRig,
                 "audio zones are mapped all or none, inactive zones too, while their stream is open") {
  start();
  testing::Recorder<Empty> held;
  held.handle = zones.hold_audio_zones({{{0, 0}, {1, 9}}}, held.handler(), held.options());
  CHECK(zone(0).audio_zone == -1);
  CHECK(held.end->code() == Code::INVALID_ARGUMENT);
  held.handle = zones.hold_audio_zones({{{0, 0}, {1, 3}}}, held.handler());
  CHECK(bench.call(zones.find({.audio_zone = 1})).id == 3);
  held.handle.reset();
  rig.settle();
  CHECK(changes == std::vector<std::uint32_t>{4, 4});
}

}  // namespace carhost::occupant_zone
