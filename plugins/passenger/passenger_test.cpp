#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/passenger.hpp>
#include <carhost/testing/apps_bench.hpp>

namespace carhost::passenger {

struct PassengerRig {
  void start(const std::string& settings = {}) {
    bench.install("system/video");
    bench.start_plugins({"apps-sim", "user", "package", "activity"});
    REQUIRE(rig.start_plugin("occupant-zone", R"(
      zones = [{id = 0, type = "DRIVER", row = 1}, {id = 1, type = "REAR_PASSENGER", row = 2},
               {id = 2, type = "FRONT_PASSENGER", row = 1, side = "right"}, {id = 3, type = "REAR_PASSENGER", row = 3}]
      displays = [{port = 1, type = "MAIN", zone = 1}, {port = 2, type = "MAIN", zone = 2}])"));
    rig.settle();
    REQUIRE(rig.start(settings));
    rig.settle();
    seen.handle = service.events(seen.handler());
  }
  std::int32_t occupant(std::int32_t zone) {
    return bench.call(occupant_zone::Proxy(rig.client()).find({.id = zone})).user;
  }
  bool seat(std::int32_t passenger, std::int32_t zone) {
    return bench.call(service.start({passenger, zone})).done;
  }

  testing::Rig rig;
  testing::AppsBench bench{rig};
  Proxy service{rig.client()};
  testing::Recorder<Event> seen;
};

TEST_CASE_METHOD(PassengerRig, "only a driver has passengers") {
  start();
  const std::int32_t guest = bench.add_user({"Guest", true});
  for (const std::int32_t id : {guest, 99, 0})
    CHECK(bench.call(service.create_passenger({"P", id})).status == user::CreateStatus::INVALID_REQUEST);
  CHECK(bench.call(service.create_passenger({"P", 10})).user.flags == 32);
  CHECK(bench.call(service.drivers()).users.size() == 1);
  CHECK(bench.call(service.passengers({10})).users.at(0).name == "P");
  CHECK(bench.call(service.switch_driver({0})).status == user::SwitchStatus::INVALID_REQUEST);
  bench.call(bench.users.set_switchable({false}));
  CHECK(bench.call(service.switch_driver({guest})).status == user::SwitchStatus::INVALID_REQUEST);
}

TEST_CASE_METHOD(PassengerRig, "a passenger takes a free, active zone, and leaves it with its windows") {
  start();
  bench.call(service.create_passenger({"P", 10}));
  bench.call(service.create_passenger({"Q", 10}));
  CHECK(bench.call(service.stop({11})).done);
  CHECK_FALSE(bench.call(service.stop({99})).done);
  CHECK(seen.events.empty());
  CHECK((!seat(11, 3) && seat(11, 1) && !seat(11, 2) && !seat(12, 1)));
  bench.call(activity::Proxy(rig.client()).launch({"video", 1, 11}));
  CHECK(bench.screen(1) == "video");
  CHECK(bench.call(service.stop({11})).done);
  CHECK(bench.screen(1).empty());
  CHECK(occupant(1) == -10000);
  CHECK(seen.events == std::vector<Event>{{true, 11, 1}, {false, 11, 1}});
}

TEST_CASE_METHOD(PassengerRig, "each driver gets a passenger in the front zone") {
  start("start_passenger = true");
  CHECK(occupant(2) == 11);
  bench.call(service.switch_driver({bench.call(service.create_driver({"Bo"})).user.id}));
  CHECK(bench.call(service.passengers({12})).users.at(0).name == "Passenger");
  CHECK(seen.events == std::vector<Event>{{false, 11, 2}, {true, 13, 2}});
}

TEST_CASE_METHOD(PassengerRig, "a passenger's display that comes late still gets its passenger") {
  start();
  for (const int port : {1, 2}) bench.call(bench.sim.plug({port, false}));
  rig.stop();
  REQUIRE(rig.start("start_passenger = true"));
  rig.settle();
  bench.call(bench.sim.plug({1}));
  CHECK(occupant(1) == 11);
}

}  // namespace carhost::passenger
