// What a car does while its vehicle driver or service is dead, and once it is back.
#include "harness/system.hpp"

#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/vehicle/properties.hpp>

#include <csignal>

namespace carhost::testing {
namespace {

using drivingstate::State;

constexpr std::uint32_t kFullyRestricted = 511;

/// An app that watches the driving state, the restrictions and the speed, beside an isolated driver.
class Dashboard {
 public:
  explicit Dashboard(const std::string& options)
      : system(cat(simulated(), "[plugins.vehicle-sim]\nisolation = \"process\"\nrestart_delay_ms = 0\n",
                   options)) {
    system.start();
    Car& car = system.car();
    states.handle = drivingstate::Proxy(car).watch(states.handler(), states.options());
    restrictions.handle = uxrestriction::Proxy(car).watch({}, restrictions.handler(), restrictions.options());
    speed_ = properties_.subscribe(
        vehicle::prop::PERF_VEHICLE_SPEED,
        [this](const vehicle::Reading<float>& reading) { speeds.push_back(reading.value); });
    REQUIRE(system.run_until([this] { return is_parked_and_free(); }));
  }

  bool is_parked_and_free() const {
    return !states.events.empty() && states.events.back().state == State::PARKED &&
           !restrictions.events.empty() && restrictions.events.back().flags == 0 && !speeds.empty() &&
           speeds.back().has_value();
  }

  /// Signals the driver, and checks what the app sees until a new one serves.
  void lose_driver(int signal) {
    const int driver = system.plugin("vehicle-sim").pid;
    REQUIRE(driver > 0);
    states.events.clear();
    restrictions.events.clear();
    speeds.clear();
    ::kill(driver, signal);
    REQUIRE(system.run_until([&] { return is_parked_and_free() && contains(speeds, std::nullopt); }));
    REQUIRE(states.events.front().state == State::UNKNOWN);
    REQUIRE(restrictions.events.front().flags == kFullyRestricted);
    REQUIRE(restrictions.events.front().requires_distraction_optimization);
  }

  System system;
  Recorder<drivingstate::DrivingState> states;
  Recorder<uxrestriction::Restrictions> restrictions;
  std::vector<std::optional<float>> speeds;

 private:
  vehicle::Properties properties_{system.car()};
  Handle speed_;
};

}  // namespace

TEST_CASE(
    "100 times kill -9 of the vehicle driver: displays are restricted meanwhile, and subscriptions resume") {
  Dashboard dashboard("max_restarts = 100\n");
  for (int kills = 0; kills < 100; ++kills) dashboard.lose_driver(SIGKILL);
  CHECK(dashboard.system.plugin("vehicle-sim").restarts == 100);
  CHECK(dashboard.states.opened == 1);
  CHECK(dashboard.states.interrupted == 0);
  CHECK_FALSE(dashboard.system.host().has_ended());
}

TEST_CASE("a vehicle driver that is stopped is replaced once its deadline has passed") {
  // CARHOST_TEST_STOPS=100 runs it as often as the kills.
  const char* wanted = std::getenv("CARHOST_TEST_STOPS");
  const std::int64_t stops = parse_integer(wanted != nullptr ? wanted : "").value_or(5);
  Dashboard dashboard("max_restarts = 1000\nhang_timeout_ms = 750\n");
  for (std::int64_t done = 0; done < stops; ++done) dashboard.lose_driver(SIGSTOP);
  CHECK(dashboard.system.plugin("vehicle-sim").restarts >= stops);
  CHECK_THAT(dashboard.system.log(), Catch::Contains("did not answer for 750 ms"));
  CHECK(dashboard.states.interrupted == 0);
}

TEST_CASE("displays stay restricted when the vehicle driver has failed for good") {
  Dashboard dashboard("max_restarts = 0\n");
  const int driver = dashboard.system.plugin("vehicle-sim").pid;
  REQUIRE(driver > 0);
  ::kill(driver, SIGKILL);
  REQUIRE(dashboard.system.run_until(
      [&] { return dashboard.restrictions.events.back().flags == kFullyRestricted; }));
  CHECK(dashboard.system.plugin("vehicle-sim").state == "failed");
  CHECK(dashboard.system.ctl({"--json", "drivingstate", "get"}).json("/state") == "UNKNOWN");
  CHECK(dashboard.system.ctl({"plugin", "restart", "vehicle-sim"}).status == 0);
  CHECK(dashboard.system.run_until([&] { return dashboard.is_parked_and_free(); }));
}

TEST_CASE("a plugin that starts while what it needs is restarting runs once that is back") {
  System system(simulated() + "[plugins.vehicle]\nisolation = 'process'\nrestart_delay_ms = 700\n");
  system.start();
  REQUIRE(system.ctl({"feature", "disable", "diagnostic", "--now"}).status == 0);
  // Only the second restart in a row is delayed.
  for (const int kills : {1, 2}) {
    REQUIRE(system.run_until([&] { return system.plugin("vehicle").state == "running"; }));
    const int victim = system.plugin("vehicle").pid;
    REQUIRE(victim > 0);
    ::kill(victim, SIGKILL);
    REQUIRE(system.run_until([&] { return system.plugin("vehicle").restarts == kills; }));
  }

  SECTION("one that is switched on") {
    CHECK(system.ctl({"feature", "enable", "diagnostic", "--now"}).status == 0);
    CHECK(system.plugin("diagnostic").state == "running");
  }
  SECTION("the old one, after a replacement that failed for the same reason") {
    system.ctl({"plugin", "restart", "power"});
    CHECK(system.plugin("power").state == "running");
  }
}

}  // namespace carhost::testing
