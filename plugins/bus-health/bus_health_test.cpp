#include "monitor.hpp"

#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::bus_health {
namespace {
std::string summary(const std::vector<Fault>& faults) {
  std::vector<std::string> parts;
  parts.reserve(faults.size());
  for (const Fault& fault : faults) parts.push_back(cat(fault.kind, ' ', fault.source));
  return join(parts);
}

struct Watching {
  Watching() {
    REQUIRE(rig.start());
    seen.handle = app.watch(seen.handler());
  }

  std::string faults() {
    rig.settle();
    const Health& health = seen.events.back();
    CHECK(health.failure == !health.faults.empty());
    return summary(health.faults);
  }
  Handle report(const std::string& reporter) {
    return app.report({reporter, "no answer"}, [](const Empty&) {});
  }
  /// As a driver does, for some seconds.
  void observe(int seconds, std::uint64_t frames_each, std::uint64_t errors_each = 0) {
    for (int second = 0; second < seconds; ++second) {
      rig.advance(1s);
      sample.frames += frames_each;
      sample.error_frames += errors_each;
      REQUIRE(rig.wait(app.observe(sample)));
    }
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy app{rig.client()};
  testing::Recorder<Health> seen;
  BusSample sample{"body", BusState::UP};
};

TEST_CASE_METHOD(Watching, "a failure holds while anybody reports one") {
  CHECK(faults().empty());
  Handle a = report("A");
  CHECK(faults() == "REPORTED A");
  Handle b = report("B");
  CHECK(faults() == "REPORTED A, REPORTED B");
  a.reset();
  CHECK(faults() == "REPORTED B");
  b.reset();
  CHECK(faults().empty());
}

TEST_CASE_METHOD(Watching, "a reporter that reports twice and removes once leaves no failure") {
  const Handle first = report("A");
  Handle second = report("A");
  CHECK(faults() == "REPORTED A");
  second.reset();
  CHECK(faults().empty());
}

TEST_CASE_METHOD(Watching, "removing a report that is not known any more changes nothing") {
  Handle replaced = report("A");
  const Handle current = report("A");
  rig.settle();
  const std::size_t changes = seen.events.size();
  replaced.reset();
  CHECK(faults() == "REPORTED A");
  CHECK(seen.events.size() == changes);
}

TEST_CASE_METHOD(Watching, "a report needs its permission, and ends with its reporter") {
  Bus& reporter = rig.client("REPORT_BUS_HEALTH");
  const Handle held = Proxy(reporter).report({"A"}, [](const Empty&) {});
  CHECK(faults() == "REPORTED A");
  rig.disconnect(reporter);
  CHECK(faults().empty());
  CHECK(rig.wait(Proxy(rig.client("CAR_DIAGNOSTICS")).observe(sample)).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(Watching, "a bus that is down or off is a fault, with its cause and its first time") {
  sample = {"body", GENERATE(BusState::DOWN, BusState::BUS_OFF), "the cause"};
  observe(1, 0);
  const Duration began = rig.now();
  observe(10, 0);
  CHECK(faults() == (sample.state == BusState::DOWN ? "BUS_DOWN body" : "BUS_OFF body"));
  CHECK(seen.events.back().faults[0].detail == "the cause");
  CHECK(seen.events.back().faults[0].since_ns == began.count());
  SECTION("until it is up") {
    sample.state = BusState::UP;
    observe(1, 0);
  }
  SECTION("until its driver no longer has it") { rig.advance(8s); }
  CHECK(faults().empty());
}

TEST_CASE_METHOD(Watching, "error frames are a fault while there are many of late") {
  sample.error_frames = 1000;
  observe(30, 100, 1);
  CHECK(faults().empty());
  observe(2, 100, 10);
  CHECK(faults() == "ERROR_FRAMES body");
  observe(10, 100);
  CHECK(faults().empty());
}

TEST_CASE_METHOD(Watching, "silence is a fault, unless the car was switched off") {
  observe(1, 100);
  observe(4, 0);
  CHECK(faults().empty());
  observe(1, 0);
  CHECK(faults() == "SILENCE body");
  car.publish(vehicle::prop::IGNITION_STATE, vehicle::VehicleIgnitionState::OFF);
  observe(1, 100);
  car.make_unavailable(vehicle::prop::IGNITION_STATE);
  observe(60, 0);
  CHECK(faults().empty());
  car.publish(vehicle::prop::IGNITION_STATE, vehicle::VehicleIgnitionState::ON);
  observe(4, 0);
  CHECK(faults().empty());
  observe(1, 0);
  CHECK(faults() == "SILENCE body");
}

TEST_CASE("a driver is failing after enough restarts of late, or when it is down for good") {
  Monitor monitor({.driver_restarts = 3, .driver_window = 10min});
  monitor.observe_driver("can", 1, {}, 0min);
  monitor.observe_driver("can", 2, {}, 9min);
  monitor.observe_driver("can", 3, {}, 11min);
  CHECK(monitor.faults(11min).empty());
  monitor.observe_driver("can", 4, {}, 12min);
  CHECK(summary(monitor.faults(12min)) == "DRIVER_FAILING can");
  CHECK(monitor.faults(19min).empty());
  monitor.observe_driver("can", 4, "no such file", 20min);
  CHECK(monitor.faults(2h).at(0).detail == "no such file");
}
}  // namespace
}  // namespace carhost::bus_health
