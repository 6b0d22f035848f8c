#include "support.hpp"

namespace carhost::power {

TEST_CASE_METHOD(Bench, "it waits for the vehicle, however long, and then is on") {
  REQUIRE(rig.start());
  rig.advance(24h);
  CHECK(take_reports() == "1");
  CHECK(status().state == State::WAIT_FOR_VHAL);
  request(kOn);
  CHECK(take_reports() == "6");
  CHECK(status().state == State::ON);
}

TEST_CASE("a vehicle that lacks either property is on, and gets no report until it has both") {
  testing::Rig rig;
  auto& car = rig.add<testing::FakeVehicle>("vehicle");
  rig.add<testing::FakeSystem>("system");
  const bool has_report = GENERATE(true, false);
  car.declare(has_report ? vehicle::prop::AP_POWER_STATE_REPORT : vehicle::prop::AP_POWER_STATE_REQ);
  REQUIRE(rig.start());
  const Proxy power(rig.client());
  CHECK(rig.wait(power.get())->state == State::ON);
  CHECK(rig.wait(power.get())->policy == "system_power_policy_all_on");
  CHECK(rig.wait(power.request_shutdown({})).code() == Code::UNAVAILABLE);
  CHECK(car.sets.empty());

  car.declare(has_report ? vehicle::prop::AP_POWER_STATE_REQ : vehicle::prop::AP_POWER_STATE_REPORT);
  rig.settle();
  CHECK(rig.wait(power.get())->state == State::WAIT_FOR_VHAL);
  CHECK(car.sets.size() == 1);
}

TEST_CASE_METHOD(Bench, "a suspend runs from ON to ON") {
  const bool hibernate = GENERATE(false, true);
  start();
  request(kPrepare, hibernate ? kHibernate : kSleep);
  rig.advance(24h);
  CHECK(take_reports() == (hibernate ? "7 9" : "7 2"));
  CHECK(system.kernel_silent);
  CHECK_FALSE(system.asleep());
  request(kFinished);
  rig.advance(24h * 60);
  CHECK(system.asleep());
  CHECK(system.hibernated == hibernate);
  CHECK(policy() == "system_power_policy_suspend_prep");
  system.resume();
  CHECK(take_reports() == (hibernate ? "10" : "3"));
  CHECK(take_states() == (hibernate ? "11 7 9 14 10" : "11 7 2 12 3"));
  CHECK_FALSE(system.kernel_silent);
  request(kOn);
  CHECK(take_reports() == "6");
  CHECK(system.suspends.size() == 1);
  CHECK(system.power_offs == 0);
}

TEST_CASE("the target is off unless both the vehicle and the system support the suspend") {
  struct Case {
    int flags;
    bool system_can;
    int kind;
    Target target;
    bool postponable;
  };
  const Case given =
      GENERATE(Case{7, true, kOffNow, Target::OFF, false}, Case{7, true, kSleep, Target::SLEEP, true},
               Case{7, true, kOff, Target::OFF, true}, Case{7, true, kSleepNow, Target::SLEEP, false},
               Case{7, true, kHibernateNow, Target::HIBERNATE, false},
               Case{7, true, kHibernate, Target::HIBERNATE, true},
               Case{7, true, kEmergency, Target::OFF, false}, Case{7, true, 99, Target::OFF, true},
               Case{0, true, kSleep, Target::OFF, true}, Case{3, true, kHibernate, Target::OFF, true},
               Case{7, false, kSleep, Target::OFF, true}, Case{7, false, kHibernate, Target::OFF, true});
  Bench bench(given.flags);
  bench.system.info.set({given.system_can, given.system_can, false, "", "boot"});
  bench.start();
  bench.request(kPrepare, given.kind);
  CHECK(bench.status().target == given.target);
  CHECK(bench.status().postponable == given.postponable);
  if (given.target != Target::OFF) return;
  CHECK(bench.take_reports() == "7 5");
  CHECK(bench.system.power_offs == 0);
  bench.request(kFinished);
  CHECK(bench.take_states() == "11 7 5 13");
  CHECK(bench.system.power_offs == 1);
}

TEST_CASE_METHOD(Bench, "a listener that never answers is waited for five seconds in each state but 7") {
  start();
  Holder app(rig.client("CONTROL_SHUTDOWN_PROCESS"), "radio");
  const Duration begin = rig.now();
  request(kPrepare, kOff);
  CHECK(app.events.back().deadline_ms == (begin + 5s) / 1ms);
  CHECK_THAT(status().waiting_for.at(0), Catch::StartsWith("radio of uid 1000"));
  for (const char* expected : {"", "4,5000", "", "4,5000", "7", "", "4,5000", "", "4,5000", "5"}) {
    rig.advance(1s);
    CHECK(take_reports() == expected);
  }
  CHECK(app.events.at(2) == StateChange{State::SHUTDOWN_PREPARE, Target::OFF, true, -1, false});
  CHECK_THAT(rig.log(), Catch::Contains("SHUTDOWN_ENTER ends without radio"));

  request(kFinished);
  rig.advance(4999ms);
  CHECK(system.power_offs == 0);
  rig.advance(1ms);
  CHECK(system.power_offs == 1);
  CHECK(take_reports().empty());
}

TEST_CASE_METHOD(Bench, "the settings give the timeouts, within Android's limits") {
  start(
      "pre_shutdown_timeout_ms = 100\nprepare_timeout_s = 10\nenter_timeout_ms = -1\npost_enter_timeout_ms = "
      "0");
  const Holder plugin(rig.neighbour());
  const Duration begin = rig.now();
  request(kPrepare, kOff);
  REQUIRE(rig.advance_until([&] { return plugin.events.size() == 4; }, 1h));
  CHECK(rig.now() - begin == 900100ms);
  CHECK(status().remaining_ms == 5000);
  rig.advance(5s);
  request(kFinished);
  CHECK(system.power_offs == 1);
}

TEST_CASE_METHOD(
    Bench, "only a completion of the present state counts, or leaving, and each delays the postponing") {
  start();
  Holder first(rig.client());
  Holder second(rig.client());
  Holder third(rig.client());
  request(kPrepare, kOff);
  rig.advance(1500ms);
  complete(first, State::SHUTDOWN_ENTER);
  CHECK(status().waiting_for.size() == 3);
  complete(first, State::PRE_SHUTDOWN_PREPARE);
  rig.advance(1500ms);
  second.handle.reset();
  rig.advance(1500ms);
  CHECK(take_reports().empty());
  rig.disconnect(third.bus);
  CHECK(take_reports() == "7");
}

TEST_CASE_METHOD(Bench, "a client's listeners can complete one by one") {
  start();
  Bus& app = rig.client();
  const Holder first(app, "first");
  const Holder second(app, "second");
  request(kPrepare, kOff);
  REQUIRE(rig.wait(Proxy(app).complete({State::PRE_SHUTDOWN_PREPARE, "first"})));
  REQUIRE(status().waiting_for.size() == 1);
  CHECK_THAT(status().waiting_for[0], Catch::StartsWith("second"));
}

TEST_CASE_METHOD(Bench, "watchers are told first, then plugins, then apps") {
  start();
  std::string order;
  const auto note = [&order](char who) { return [&order, who](const StateChange&) { order += who; }; };
  const Handle app = Proxy(rig.client()).take_part({}, note('a'));
  const Handle plugin = Proxy(rig.neighbour()).take_part({}, note('p'));
  const Handle plain = power.watch(note('w'));
  rig.settle();
  order.clear();
  request(kPrepare, kOff);
  CHECK(order == "wpa");
}

TEST_CASE_METHOD(Bench, "an immediate request changes the target of a shutdown that is being prepared") {
  start();
  const Holder plugin(rig.neighbour());
  request(kPrepare, kSleep);
  SECTION("in the first phase the wait goes on") {
    request(kPrepare, kOffNow);
    CHECK(take_states() == "11");
    complete(plugin, State::PRE_SHUTDOWN_PREPARE);
    CHECK_FALSE(plugin.events.back().postponable);
    complete(plugin, State::SHUTDOWN_PREPARE);
    CHECK(take_states() == "7 5");
  }
  SECTION("in the second phase it ends, but not for a postponable request") {
    complete(plugin, State::PRE_SHUTDOWN_PREPARE);
    request(kPrepare, kOff);
    CHECK(status().target == Target::SLEEP);
    request(kPrepare, kOffNow);
    CHECK(take_states() == "11 7 5");
  }
  complete(plugin, State::SHUTDOWN_ENTER);
  CHECK(take_reports() == "7 5");
}

TEST_CASE_METHOD(Bench, "an emergency skips the waits of 11 and 7 only, until it is cancelled") {
  start();
  const Holder plugin(rig.neighbour());
  if (GENERATE(false, true)) request(kPrepare, kSleep);
  request(kPrepare, kEmergency);
  CHECK(take_states() == "11 7 5");
  CHECK(status().remaining_ms == 5000);
  request(kCancel);
  request(kPrepare, kSleep);
  CHECK(take_states() == "8 11");
  CHECK(status().target == Target::SLEEP);
}

TEST_CASE_METHOD(Bench, "requests out of turn, short ones and unknown ones are ignored") {
  start();
  for (const int number : {kOn, kCancel, kFinished}) request(number);
  request(9);
  car.publish(vehicle::prop::AP_POWER_STATE_REQ, {kPrepare});
  CHECK(take_reports().empty());

  request(kPrepare, kSleep);
  CHECK(take_reports() == "7 2");
  request(kOn);
  request(kPrepare, kOffNow);
  request(9);
  CHECK(take_reports().empty());
  request(kCancel);
  request(kCancel);
  request(kFinished);
  CHECK(take_reports() == "8");
  request(kOn);
  CHECK(take_reports() == "6");
  CHECK(take_states() == "11 7 2 8 6");
}

TEST_CASE_METHOD(Bench, "requests that come at once are taken in their order") {
  start();
  for (const int number : {kPrepare, kCancel, kOn})
    car.publish(vehicle::prop::AP_POWER_STATE_REQ, {number, kSleep});
  CHECK_THAT(take_reports(), Catch::EndsWith("8 6"));
}

TEST_CASE_METHOD(Bench, "a FINISHED that comes before the last report is kept for it") {
  start();
  const Holder app(rig.client());
  request(kPrepare, kOff);
  complete(app, State::PRE_SHUTDOWN_PREPARE);
  request(kFinished);
  complete(app, State::SHUTDOWN_ENTER);
  CHECK(take_reports() == "7 5");
  CHECK(take_states() == "11 7 5 13");
}

TEST_CASE("the shortest wake-up time goes to a vehicle that has a timer") {
  const auto [flags, kind, last, reports] =
      GENERATE(table<int, int, int, std::string>({{3, kSleep, 200, "7 2,100"},
                                                  {3, kSleepNow, 200, "7 2"},
                                                  {3, kOff, -5, "7 5,100"},
                                                  {3, kSleep, 0, "7 2"},
                                                  {1, kSleep, 200, "7 2"}}));
  Bench bench(flags);
  bench.start();
  for (const int seconds : {300, 100, last}) REQUIRE(bench.rig.wait(bench.power.schedule_wake_up({seconds})));
  bench.request(kPrepare, kind);
  CHECK(bench.take_reports() == reports);
}

TEST_CASE_METHOD(Bench,
                 "a cancel keeps the wake-up time and clears shutdown-on-suspend; a resume clears the time") {
  start();
  REQUIRE(rig.wait(power.schedule_wake_up({60})));
  REQUIRE(rig.wait(power.shut_down_on_next_suspend()));
  request(kPrepare, kSleep);
  request(kCancel);
  request(kPrepare, kSleep);
  request(kFinished);
  system.resume();
  rig.settle();
  request(kPrepare, kSleep);
  CHECK(take_reports() == "7 5,60 8 7 2,60 3 7 2");
}

TEST_CASE_METHOD(Bench, "a suspend that fails is tried again, and in the end the system powers off") {
  start();
  system.failures = 1805;  // 10 + 20 + 40 + 80 ms, and then 1799 pauses of 100 ms, come to 180 s
  request(kPrepare, kSleep);
  request(kFinished);
  request(kOn);
  rig.advance(180s);
  std::vector<Duration> pauses;
  for (std::size_t i = 1; i <= 6; ++i) pauses.push_back(system.suspends.at(i) - system.suspends.at(i - 1));
  CHECK(pauses == std::vector<Duration>{10ms, 20ms, 40ms, 80ms, 100ms, 100ms});
  CHECK(status().stage == Stage::SUSPENDING);
  rig.advance(50ms);
  CHECK(system.suspends.size() == 1804);
  CHECK(system.power_offs == 0);  // which failed once too
  rig.advance(1s);
  CHECK(system.power_offs == 1);
  CHECK(take_reports() == "7 2");
}

TEST_CASE_METHOD(Bench, "a cancel waits for the attempt to suspend that is under way") {
  start(GENERATE("", "suspend_retry_ms = -1"));
  request(kPrepare, kSleep);
  request(kFinished);
  request(kCancel);
  request(kOn);
  CHECK(take_reports() == "7 2");
  const bool slept = GENERATE(false, true);
  slept ? system.resume() : system.fail_suspend();
  rig.advance(1h);
  CHECK(take_reports() == (slept ? "3 6" : "8 6"));
  CHECK(system.suspends.size() == 1);
  CHECK(system.power_offs == 0);
}

TEST_CASE_METHOD(Bench, "a system that is going off no longer claims to cancel") {
  start();
  request(kPrepare, kOff);
  request(kFinished);
  request(kCancel);
  request(kOn);
  CHECK(take_reports() == "7 5");
  system.info.set({true, true, false, "", "second boot"});
  CHECK(take_reports() == "1");
}

TEST_CASE_METHOD(Bench, "the last report, and the suspend, wait for the disk") {
  start();
  Promise<void> flushed;
  disk.on_flush = [&flushed] { return (flushed = {}).async(); };
  request(kPrepare, kSleep);
  rig.advance(3s);
  CHECK(take_reports() == "7 4,5000");
  SECTION("until it has answered") {
    flushed.resolve({});
    CHECK(take_reports() == "2");
    request(kFinished);
    CHECK_FALSE(system.asleep());
    CHECK(status().stage == Stage::SUSPENDING);  // which this flush stores
    flushed.resolve({});
    rig.settle();
    CHECK(system.asleep());
  }
  SECTION("but not for ever") {
    rig.advance(7s);
    CHECK_THAT(take_reports(), Catch::EndsWith(" 2"));
    CHECK_THAT(rig.log(), Catch::Contains("without all stores on disk"));
  }
  disk.on_flush = {};
}

TEST_CASE_METHOD(Bench, "a shutdown at boot waits for the plugins that are still starting") {
  REQUIRE(rig.start());
  request(kPrepare, kOff);
  rig.advance(1s);
  const Holder plugin(rig.neighbour());
  rig.complete_startup();
  CHECK(plugin.events.at(0).state == State::PRE_SHUTDOWN_PREPARE);
  CHECK(take_reports() == "1");
  complete(plugin, State::PRE_SHUTDOWN_PREPARE);
  CHECK(take_reports() == "7");
}

TEST_CASE_METHOD(Bench, "asking for a shutdown only tells the vehicle") {
  car.declare(vehicle::prop::SHUTDOWN_REQUEST);
  start();
  for (const Target target : {Target::OFF, Target::SLEEP, Target::HIBERNATE}) {
    for (const bool now : {false, true}) REQUIRE(rig.wait(power.request_shutdown({target, now})));
  }
  std::vector<int> asked;
  for (const vehicle::Value& set : car.sets) asked.push_back(set.int32s.at(0));
  CHECK(asked == std::vector{3, 1, 2, 4, 6, 5});
  CHECK(status().state == State::ON);

  system.info.set({true, false, false, "", "first boot"});
  CHECK(rig.wait(power.request_shutdown({Target::HIBERNATE})).error().message ==
        "the system does not support HIBERNATE");
  CHECK(rig.wait(power.request_shutdown({Target::NONE})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(Proxy(rig.client("CAR_POWER")).request_shutdown({})).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(Bench, "a boot for garage mode asks for it, unless the vehicle may be in use") {
  const auto [reason, in_use, asks] =
      GENERATE(table<int, int, bool>({{3, 0, true}, {3, 1, false}, {3, -1, false}, {0, 0, false}}));
  car.declare(vehicle::prop::SHUTDOWN_REQUEST);
  car.publish({.property = vehicle::prop::AP_POWER_BOOTUP_REASON, .int32s = {reason}});
  if (in_use >= 0) car.publish(vehicle::prop::VEHICLE_IN_USE, in_use == 1);
  start();
  REQUIRE(car.sets.size() == (asks ? 1 : 0));
  if (asks) CHECK(car.sets[0].int32s == std::vector<int>{kOff});
}

TEST_CASE_METHOD(Bench, "the history tells the story of a cycle, with a long wait in one line") {
  start();
  const Holder plugin(rig.neighbour());
  request(kPrepare, kSleep);
  rig.advance(800s);
  request(kCancel);
  std::vector<std::string> lines;
  const History history = rig.wait(power.history()).value();
  for (const HistoryEntry& entry : history.entries) lines.push_back(entry.kind + " " + entry.text);
  CHECK_THAT(join(lines, "; "),
             Catch::Contains("report ON; request SHUTDOWN_PREPARE CAN_SLEEP; state PRE_SHUTDOWN_PREPARE;") &&
                 Catch::Contains(
                     "report SHUTDOWN_PREPARE; report SHUTDOWN_POSTPONE 5000; request CANCEL_SHUTDOWN;"));
}

}  // namespace carhost::power
