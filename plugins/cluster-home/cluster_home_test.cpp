#include <carhost/interfaces/app_focus.hpp>
#include <carhost/interfaces/cluster_home.hpp>
#include <carhost/interfaces/fixed_activity.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

namespace carhost::cluster_home {
namespace {

using namespace vehicle::prop;
using Ints = std::vector<std::int32_t>;
using Bytes = std::vector<std::uint8_t>;

struct ZonesPart : testing::PartOf<occupant_zone::Provider> {
  Published<occupant_zone::Zones> zones;

  bool dispatch(const Incoming& incoming) {
    incoming.open<Empty, occupant_zone::Zones>(
        [this](Caller&&, Empty&&, Stream<occupant_zone::Zones>&& stream) {
          return Async<void>(zones.add(stream));
        });
    return true;
  }
};

struct FixedPart : testing::PartOf<fixed_activity::Provider> {
  std::vector<fixed_activity::Fixed> fixed;

  bool dispatch(const Incoming& incoming) {
    incoming.answer<fixed_activity::Fixed>([this](Caller&&, fixed_activity::Fixed&& request) {
      fixed.push_back(request);
      return Async<fixed_activity::Started>(fixed_activity::Started{true});
    });
    return true;
  }
};

struct Home {
  void declare_core() {
    for (const std::int32_t id :
         Ints{CLUSTER_SWITCH_UI, CLUSTER_DISPLAY_STATE, CLUSTER_REPORT_STATE, CLUSTER_REQUEST_DISPLAY})
      car.declare(id);
  }
  void start(const std::string& more = {}) {
    REQUIRE(rig.start("width = 800\nheight = 300\n" + more));
    rig.settle();
    seen.handle = home.watch(seen.handler(), seen.options());
    rig.settle();
  }
  const StateChange& hear(std::int32_t property, const Ints& numbers) {
    car.publish({.property = property, .int32s = numbers});
    rig.settle();
    return seen.events.back();
  }
  const vehicle::Value& written() {
    rig.settle();
    return car.sets.at(car.sets.size() - 1);
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy home{rig.client("CAR_INSTRUMENT_CLUSTER_CONTROL")};
  testing::Recorder<StateChange> seen;
};

}  // namespace

TEST_CASE_METHOD(Home, "full mode") {
  declare_core();
  start();
  CHECK(seen.events == std::vector<StateChange>{{{false, {0, 0, 800, 300}}}});

  SECTION("one -1 discards its group of four") {
    CHECK(hear(CLUSTER_DISPLAY_STATE, {1, 0, 0, -1, 480, -1, -1, -1, -1}) ==
          StateChange{{true, {0, 0, 800, 300}}, 1});
    CHECK(hear(CLUSTER_DISPLAY_STATE, {-1, 1, 2, 3, 4, 5, 6, 7, 8}) ==
          StateChange{{true, {1, 2, 3, 4}, {5, 6, 7, 8}}, 6});
  }
  SECTION("a short message is dropped") {
    hear(CLUSTER_DISPLAY_STATE, {1, 0, 0, 0, 0, 0, 0, 0});
    hear(CLUSTER_SWITCH_UI, {});
    CHECK(seen.events.size() == 1);
  }
  SECTION("a repeated switch is told with an empty mask") {
    CHECK(hear(CLUSTER_SWITCH_UI, {2}).changes == 8);
    CHECK(hear(CLUSTER_SWITCH_UI, {2}).changes == 0);
    CHECK(seen.events.size() == 3);
  }
  SECTION("a report goes to the vehicle, and is kept without notice, also over a swap") {
    hear(CLUSTER_SWITCH_UI, {1});
    hear(CLUSTER_DISPLAY_STATE, {1, 1, 2, 3, 4, 5, 6, 7, 8});
    REQUIRE(rig.wait(home.report_state({3, -1, {1, 0, 1, 1}})));
    CHECK(written().property == 0x11E00F36);
    CHECK(written().int32s == Ints{1, 1, 2, 3, 4, 5, 6, 7, 8, 3, -1});
    CHECK(written().bytes == Bytes{1, 0, 1, 1});
    CHECK(seen.events.size() == 3);
    REQUIRE(rig.swap());
    rig.settle();
    CHECK(rig.wait(home.get())->ui_type == 3);
  }
  SECTION("after a crash it reads what the vehicle last said") {
    hear(CLUSTER_DISPLAY_STATE, {1, 1, 2, 3, 4, 5, 6, 7, 8});
    rig.crash();
    start();
    CHECK(seen.events.back().state == State{true, {1, 2, 3, 4}, {5, 6, 7, 8}});
  }
  SECTION("a write that fails is only logged") {
    car.on_set = [](const vehicle::Value&) { return Async<void>(unavailable("the cluster sleeps")); };
    CHECK(rig.wait(home.request_display({2})));
    CHECK(written().property == 0x11400F37);
    CHECK(written().int32s == Ints{2});
    CHECK_THAT(rig.log(), Catch::Contains("the cluster sleeps"));
  }
}

TEST_CASE_METHOD(Home, "full mode is disabled until the vehicle has the core properties") {
  car.declare(CLUSTER_SWITCH_UI);
  start();
  CHECK(seen.end.value().code() == Code::UNAVAILABLE);
  CHECK(rig.wait(home.request_display({})).code() == Code::UNAVAILABLE);
  declare_core();
  rig.settle();
  CHECK(rig.wait(home.get()));
}

TEST_CASE_METHOD(Home, "light mode is on, ignores the vehicle, and sends only heartbeats") {
  car.declare(CLUSTER_HEARTBEAT);
  start("service_mode = 1");
  CHECK(hear(CLUSTER_DISPLAY_STATE, {0, 0, 0, 0, 0, 0, 0, 0, 0}).state.on);
  CHECK(rig.wait(home.report_state({})).code() == Code::UNAVAILABLE);
  CHECK(rig.wait(home.request_display({})).code() == Code::UNAVAILABLE);
  REQUIRE(rig.wait(home.send_heartbeat({1'700'000'000'000'000'000, true, {9}})));
  CHECK(written().property == 0x11E00F4B);
  CHECK(written().int64s == std::vector<std::int64_t>{1'700'000'000'000'000'000, 1});
  CHECK(written().bytes == Bytes{9});
}

TEST_CASE_METHOD(Home, "the driver's cluster display gets the home activity") {
  auto& shell = rig.add<Plugin<ZonesPart, FixedPart>>("shell");
  start("service_mode = 1\nactivity = 'gauges'");
  using occupant_zone::DisplayType;
  shell.zones.set({{{.displays = {{0, "", DisplayType::MAIN}, {4, "", DisplayType::INSTRUMENT_CLUSTER}}}}});
  rig.settle();
  CHECK(seen.events.back().state.port == 4);
  CHECK(seen.events.back().changes == 16);
  CHECK(shell.fixed == std::vector<fixed_activity::Fixed>{{"gauges", 4}});
}

TEST_CASE_METHOD(Home, "guidance goes to listeners and the vehicle, and a new owner clears it") {
  declare_core();
  car.declare(CLUSTER_NAVIGATION_STATE);
  REQUIRE(rig.start_plugin("app-focus"));
  REQUIRE(rig.start_plugin("navigation"));
  start();
  testing::Recorder<navigation::Guidance> route;
  route.handle = home.watch_navigation(route.handler(), route.options());
  rig.settle();
  CHECK(route.end.value().code() == Code::NOT_PERMITTED);
  route.handle = Proxy(rig.client("CAR_MONITOR_CLUSTER_NAVIGATION_STATE")).watch_navigation(route.handler());

  Bus& app = rig.client("CAR_NAVIGATION_MANAGER");
  Handle focus = app_focus::Proxy(app).request({}, [](const app_focus::Ownership&) {});
  CHECK(rig.wait(navigation::Proxy(app).cluster_info())->cluster == navigation::Cluster{1000});
  REQUIRE(rig.wait(navigation::Proxy(app).send({navigation::State{.road = navigation::Road{"A"}}})));
  CHECK(written().property == 0x11700F38);
  CHECK(written().bytes == Bytes{0x1A, 3, 0x0A, 1, 'A'});
  CHECK(route.events.back().state.road.value().name == "A");
  focus.reset();
  CHECK(written().bytes == Bytes{0x20, 1});
  CHECK(route.events.back().state == navigation::State{.status = navigation::RouteStatus::NORMAL});
}

}  // namespace carhost::cluster_home
