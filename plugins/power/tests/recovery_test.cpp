#include "support.hpp"

namespace carhost::power {
namespace {

struct Restarted : Bench {
  void replace_power() {
    if (GENERATE(true, false)) {
      rig.crash();
      REQUIRE(rig.start());
    } else {
      REQUIRE(rig.swap());
    }
    rig.complete_startup();
  }
};

}  // namespace

TEST_CASE_METHOD(Restarted, "a successor in ON stays on, with the policy as it was") {
  start();
  REQUIRE(rig.wait(power.define_policy({"quiet", {}, {Component::AUDIO}})));
  REQUIRE(rig.wait(power.apply_policy({"quiet"})));
  REQUIRE(rig.wait(power.schedule_wake_up({60})));
  const Policy before = rig.wait(power.get_policy()).value();
  replace_power();
  CHECK(take_reports() == "6");
  CHECK(take_states() == "6");
  CHECK(rig.wait(power.get_policy()).value() == before);
  CHECK(rig.wait(power.apply_policy({"quiet"})));
  CHECK(status().wake_up_s == 60);
}

TEST_CASE_METHOD(Restarted, "a successor waits for the same listeners until the same deadline") {
  start();
  const Holder plugin(rig.neighbour());
  request(kPrepare, kSleep);
  complete(plugin, State::PRE_SHUTDOWN_PREPARE);
  const std::int64_t deadline = plugin.events.back().deadline_ms;
  rig.advance(100s);
  replace_power();
  rig.advance(100s);
  CHECK(plugin.events.back() == StateChange{State::SHUTDOWN_PREPARE, Target::SLEEP, true, deadline, true});
  CHECK(status().remaining_ms == 700'000);
  CHECK_FALSE(system.backlight(0).on);
  take_reports();
  complete(plugin, State::SHUTDOWN_PREPARE);
  complete(plugin, State::SUSPEND_ENTER);
  CHECK(take_reports() == "2");
}

TEST_CASE_METHOD(Restarted, "a successor repeats the last report, and takes the answer") {
  start();
  request(kPrepare, kOff);
  take_reports();
  replace_power();
  CHECK(take_reports() == "5");
  request(kFinished);
  rig.advance(1s);
  CHECK(system.power_offs == 1);
}

TEST_CASE_METHOD(Restarted, "a successor takes a suspend as over") {
  start();
  request(kPrepare, kSleep);
  request(kFinished);
  take_reports();
  replace_power();
  CHECK(take_reports() == "3");
  CHECK(system.suspends.size() == 1);
  CHECK(policy() == "system_power_policy_initial_on");
}

TEST_CASE_METHOD(Bench, "what the vehicle asked while the service was away is honoured") {
  const auto [in_shutdown, missed, reports] =
      GENERATE(table<bool, std::vector<int>, std::string>({{false, {kPrepare}, "6 7 5"},
                                                           {true, {kCancel}, "8"},
                                                           {true, {kCancel, kOn}, "8 6"},
                                                           {true, {kFinished}, "5"}}));
  start();
  if (in_shutdown) request(kPrepare, kOff);
  rig.crash();
  take_reports();
  for (const int number : missed) request(number, number == kPrepare ? kOff : 0);
  REQUIRE(rig.start());
  rig.advance(1s);
  CHECK_THAT(take_reports(), Catch::EndsWith(reports));
  CHECK(system.power_offs == (missed[0] == kFinished ? 1 : 0));
}

TEST_CASE_METHOD(Bench, "a successor does not power off a car that was switched on meanwhile") {
  start();
  system.failures = 1;
  request(kPrepare, kOff);
  request(kFinished);
  REQUIRE(status().stage == Stage::POWERING_OFF);
  rig.crash();
  request(kCancel);
  request(kOn);
  REQUIRE(rig.start());
  rig.advance(1min);
  CHECK(status().state == State::ON);
  CHECK(system.power_offs == 0);
}

TEST_CASE_METHOD(Bench, "a shutdown of an earlier boot, or a damaged record of it, is not taken up") {
  start();
  request(kPrepare, kOff);
  request(kFinished);
  rig.crash();
  take_reports();
  if (GENERATE(true, false)) {
    system.info.set({true, true, false, "", "second boot"});
  } else {
    rig.stored().at("checkpoint") = "damaged";
  }
  REQUIRE(rig.start());
  rig.advance(1min);
  CHECK(take_reports() == "1");
  CHECK(system.power_offs == 1);
}

TEST_CASE_METHOD(Bench, "a report that the vehicle's driver missed is sent when it is back") {
  start();
  const Holder app(rig.client());
  request(kPrepare, kOff);
  car.set_driver_down(true);
  rig.advance(1min);
  car.sets.clear();
  car.set_driver_down(false);
  rig.advance(1min);
  CHECK(take_reports() == "5");
}

TEST_CASE_METHOD(Bench, "what the vehicle asked while its driver was swapped is honoured") {
  const auto [in_shutdown, missed, reports] = GENERATE(table<bool, int, std::string>(
      {{false, kPrepare, "6 7 5"}, {true, kCancel, "5 8"}, {true, kFinished, "5"}}));
  start();
  if (in_shutdown) request(kPrepare, kOff);
  take_reports();
  car.swap_driver(
      {vehicle::make_value(vehicle::prop::AP_POWER_STATE_REQ, {missed, missed == kPrepare ? kOff : 0})});
  rig.advance(1s);
  CHECK(take_reports() == reports);
  CHECK(system.power_offs == (missed == kFinished ? 1 : 0));
}

TEST_CASE_METHOD(Bench, "a full disk does not stop a shutdown") {
  start();
  rig.fail_commits(true);
  disk.on_flush = [] { return unavailable("the disk is full"); };
  request(kPrepare, kOff);
  request(kFinished);
  CHECK(take_reports() == "7 5");
  CHECK(system.power_offs == 1);
}

}  // namespace carhost::power
