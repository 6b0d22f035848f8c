#include <carhost/interfaces/fixed_activity.hpp>
#include <carhost/testing/apps_bench.hpp>
#include <carhost/testing/power_bench.hpp>

namespace carhost::fixed_activity {

struct FixedRig : testing::PowerBench {
  explicit FixedRig(const std::string& settings = {}) {
    bench.install("system/dials");
    bench.install("system/maps");
    bench.start_plugins({"apps-sim", "user", "package", "activity"});
    REQUIRE(rig.start(settings));
    rig.settle();
  }
  bool fix(const Fixed& request) { return bench.call(service.start(request)).launched; }

  testing::AppsBench bench{rig};
  Proxy service{rig.client()};
};

TEST_CASE_METHOD(FixedRig,
                 "an app that always crashes gets five launches, and more at power ON or a package change") {
  bench.call(bench.sim.behave({"dials", apps_sim::Habit::CRASHES}));
  CHECK(fix({"dials", 1}));
  rig.advance(499ms);
  CHECK(bench.launches().size() == 1);
  rig.advance(10min);
  CHECK(bench.launches().size() == 5);
  const bool powers_on = GENERATE(true, false);
  if (powers_on) {
    start_power();
  } else {
    bench.install("system/new");
    rig.settle();
    rig.advance(100ms);
  }
  CHECK(bench.launches().size() == 6);
}

TEST_CASE_METHOD(FixedRig,
                 "a fixed app is raised when covered, and comes back when killed, until it is stopped") {
  fix({"dials", 1});
  fix({"dials", 1});
  for (int i = 0; i < 8; ++i) {
    bench.open("maps", 1);
    rig.advance(2min);
    CHECK(bench.screen(1) == "dials (maps)");
    bench.kill_newest_window();
    bench.kill_newest_window();
    rig.advance(500ms);
    CHECK(bench.screen(1) == "dials");
  }
  CHECK(bench.launches().size() == 9);
  bench.call(service.stop({1}));
  CHECK(bench.screen(1) == "dials");
  bench.kill_newest_window();
  rig.advance(5min);
  CHECK(bench.screen(1).empty());
}

TEST_CASE_METHOD(FixedRig, "a slow start and a blocked window are no crashes") {
  bench.call(bench.sim.behave({"dials", apps_sim::Habit::HANGS}));
  fix({"dials", 1});
  fix({"maps", 2});
  bench.drive(true);
  rig.advance(10s);
  CHECK(bench.screen(2) == "[maps] carhost-cover");
  for (const Entry& entry : bench.call(service.list()).entries) CHECK(entry.launches == 1);
}

TEST_CASE_METHOD(FixedRig,
                 "a display that is off gets its app when it comes on, and loses it when unplugged") {
  bench.call(bench.sim.plug({1, true, false}));
  CHECK_FALSE(fix({"dials", 1}));
  CHECK(bench.launches().empty());
  bench.call(bench.sim.plug({1}));
  CHECK(bench.screen(1) == "dials");
  bench.call(bench.sim.plug({1, false}));
  CHECK(bench.call(service.list()).entries.empty());
}

TEST_CASE_METHOD(FixedRig, "a switch leaves only the system user's entry") {
  bench.add_user({"Bo"});
  for (const Fixed& refused : std::vector<Fixed>{{"dials", 0}, {"dials", 9}, {"none", 1}, {"dials", 1, 11}})
    CHECK_FALSE(rig.wait(service.start(refused)));
  fix({"dials", 1, 0});
  fix({"maps", 2, 10});
  bench.call(bench.users.switch_user({11}));
  CHECK(bench.call(service.list()).entries == std::vector<Entry>{{{"dials", 1, 0}, true, 1}});
  CHECK(bench.screen(2) == "carhost-blank");
  fix({"maps", 2, 11});
  CHECK(bench.screen(2) == "maps");
}

TEST_CASE("the manifest's fixed apps start by themselves, once, and again with a new compositor") {
  FixedRig fixed("fixed = [{name = 'dials', port = 1}]");
  CHECK(fixed.bench.screen(1) == "dials");
  REQUIRE(fixed.rig.swap());
  fixed.rig.advance(1s);
  CHECK(fixed.bench.launches().size() == 1);
  fixed.rig.crash("apps-sim");
  fixed.bench.start_plugins({"apps-sim"});
  CHECK(fixed.bench.screen(1) == "dials");
}

}  // namespace carhost::fixed_activity
