#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::uxrestriction {

using drivingstate::State;
using Flags = std::vector<std::uint32_t>;

struct FakeDriving final : Plugin<drivingstate::Provider> {
  using Plugin::Plugin;
  Async<drivingstate::DrivingState> get(Caller /*caller*/) override { return state.get(); }
  Async<void> watch(Caller /*caller*/, Stream<drivingstate::DrivingState> stream) override {
    return state.add(stream);
  }

  Published<drivingstate::DrivingState> state;
};

struct UxRig {
  void start(State state, const std::string& settings = {}) {
    driving.state.set({state});
    REQUIRE(rig.start(settings));
    rig.settle();
  }
  void enter(State state) {
    driving.state.set({state});
    rig.settle();
  }
  void watch() {
    watching =
        Proxy(rig.client("")).watch({}, [this](const Restrictions& event) { seen.push_back(event.flags); });
    rig.settle();
  }
  std::uint32_t flags() { return rig.wait(ux.get({}))->flags; }

  /// Other flags than the default's in every state.
  const Configuration custom{{{.rules = {{.state = State::PARKED, .flags = 1},
                                         {.state = State::IDLING, .flags = 2},
                                         {.state = State::MOVING, .min_speed = 0, .max_speed = 5, .flags = 4},
                                         {.state = State::MOVING, .min_speed = 5, .flags = 8},
                                         {.state = State::MOVING, .mode = "passenger", .flags = 32}}}}};
  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  FakeDriving& driving = rig.add<FakeDriving>("drivingstate");
  Proxy ux{rig.client("CAR_UX_RESTRICTIONS_CONFIGURATION")};
  Flags seen;
  Handle watching;
};

TEST_CASE_METHOD(UxRig,
                 "displays are fully restricted until a known state frees them, and whenever it is lost") {
  start(State::UNKNOWN);
  watch();
  for (const State state : {State::PARKED, State::IDLING, State::MOVING, State::UNKNOWN, State::PARKED})
    enter(state);
  rig.crash("drivingstate");
  rig.settle();
  CHECK(seen == Flags{511, 0, 16, 255, 511, 0, 511});
  CHECK(car.subscriptions(vehicle::prop::PERF_VEHICLE_SPEED).empty());
}

struct FakeZones {
  static constexpr std::string_view kInterface = occupant_zone::Provider::kInterface;
  static std::string_view binary_schema() { return occupant_zone::Provider::binary_schema(); }
  bool dispatch(const Incoming& incoming) {
    incoming.open<Empty, occupant_zone::Zones>(
        [this](const Caller&, const Empty&, Stream<occupant_zone::Zones> stream) {
          return Async<void>(zones.add(std::move(stream)));
        });
    return true;
  }

  Published<occupant_zone::Zones> zones;
};

TEST_CASE_METHOD(UxRig, "the driver's main display is the one that the zones name") {
  using namespace occupant_zone;
  FakeZones& seats = rig.add<Plugin<FakeZones>>("zones");
  start(State::PARKED);
  CHECK(rig.wait(ux.get({.port = 4}))->unmapped);
  seats.zones.set({{{.id = 2, .type = OccupantType::DRIVER, .displays = {{4, "", DisplayType::MAIN}}}}});
  rig.settle();
  CHECK(rig.wait(ux.get({.port = 4}))->flags == 0);
  CHECK(rig.wait(ux.get({.zone = 2, .type = 1}))->flags == 0);
  CHECK(rig.wait(ux.get({.port = 0}))->unmapped);
}

TEST_CASE("it answers with no driving state service at all") {
  testing::Rig rig;
  REQUIRE(rig.start());
  CHECK(*rig.wait(Proxy(rig.client("")).get({})) == Restrictions{});
}

TEST_CASE_METHOD(UxRig, "a staged configuration waits for a start at which the car is parked") {
  start(State::PARKED);
  REQUIRE(rig.wait(ux.stage(custom)));
  CHECK(flags() == 0);

  start(State::IDLING);
  enter(State::PARKED);
  CHECK(flags() == 0);
  CHECK(*rig.wait(ux.get_staged()) == custom);

  start(State::UNKNOWN);
  enter(State::PARKED);
  CHECK(flags() == 1);
  CHECK(rig.wait(ux.get_staged()).code() == Code::NOT_FOUND);

  start(State::IDLING);
  CHECK(flags() == 2);
  CHECK(*rig.wait(ux.get_configuration()) == custom);
}

TEST_CASE_METHOD(UxRig, "restrictions follow the speed and the mode, and only changes are sent") {
  using vehicle::prop::PERF_VEHICLE_SPEED;
  rig.stored()["production"] = to_bytes(custom);
  car.publish(PERF_VEHICLE_SPEED, 1);
  start(State::MOVING);
  watch();
  for (const float speed : {2.0F, 5.0F, -7.0F, 3.0F}) {
    car.publish(PERF_VEHICLE_SPEED, speed);
    rig.settle();
  }
  car.make_unavailable(PERF_VEHICLE_SPEED);
  REQUIRE(rig.wait(ux.set_mode({"passenger"})));
  enter(State::IDLING);
  CHECK(seen == Flags{4, 8, 4, 8, 32, 2});
}

TEST_CASE_METHOD(UxRig, "a swap keeps the mode and does not restrict; a restart forgets the mode") {
  start(State::PARKED);
  watch();
  REQUIRE(rig.wait(ux.set_mode({"passenger"})));
  REQUIRE(rig.swap());
  CHECK(rig.wait(ux.get_mode())->name == "passenger");
  CHECK(seen == Flags{0, 0});
  rig.stop();
  start(State::PARKED);
  CHECK(rig.wait(ux.get_mode())->name == "baseline");
}

TEST_CASE_METHOD(UxRig, "what is invalid, not permitted or cannot be saved is not staged") {
  start(State::PARKED);
  Configuration gap = custom;
  gap.mappings[0].rules[3].min_speed = 6;
  CHECK_THAT(rig.wait(ux.stage(gap)).error().message,
             Catch::Contains("mappings[0].rules[3]: mode 'baseline' has a gap"));
  const Proxy stranger(rig.client(""));
  CHECK(rig.wait(stranger.stage(custom)).code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(stranger.set_mode({"passenger"})).code() == Code::NOT_PERMITTED);
  rig.fail_commits(true);
  CHECK_FALSE(rig.wait(ux.stage(custom)));
  CHECK(rig.wait(ux.get_staged()).code() == Code::NOT_FOUND);
  CHECK(rig.wait(ux.get({.zone = 1})).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE_METHOD(UxRig, "a damaged saved configuration is reported, and the XML applies") {
  rig.stored()["production"] = "damaged";
  start(State::IDLING);
  CHECK(flags() == 16);
  CHECK_THAT(rig.log(), Catch::Contains("ignoring the production configuration"));
}

TEST_CASE_METHOD(UxRig, "the settings name the map and the main display") {
  const testing::TempDir folder;
  const auto map = [&](std::string_view content) {
    return cat("main_display_port = 4\ncar_ux_restrictions_map = '", folder.write("map.xml", content), "'");
  };
  CHECK_THAT(rig.start(map("<UxRestrictions/>")).error().message, Catch::Contains("map.xml:1: "));
  start(State::IDLING,
        map("<UxRestrictions><RestrictionMapping physicalPort='4'><DrivingState state='idling'>"
            "<Restrictions uxr='no_setup'/></DrivingState></RestrictionMapping></UxRestrictions>"));
  CHECK(flags() == 64);
}

}  // namespace carhost::uxrestriction
