#include <carhost/interfaces/user_notice.hpp>
#include <carhost/testing/apps_bench.hpp>
#include <carhost/testing/power_bench.hpp>

namespace carhost::user_notice {

struct NoticeRig : testing::PowerBench {
  NoticeRig() {
    bench.install("system/notice");
    bench.start_plugins({"apps-sim", "user", "package", "activity"});
    REQUIRE(rig.start("notice_activity = 'notice'"));
    REQUIRE(bench.screen() == "notice");
  }
  void light(bool on) { bench.call(bench.sim.plug({0, true, on})); }

  testing::AppsBench bench{rig};
  Proxy service{rig.client()};
};

TEST_CASE_METHOD(NoticeRig,
                 "a dismissed notice stays away at power ON, and returns when the screen has been off") {
  start_power();
  bench.call(service.dismiss());
  CHECK(bench.screen().empty());
  rig.crash("power");
  start_power();
  CHECK(bench.screen().empty());
  light(false);
  light(true);
  CHECK(bench.screen() == "notice");
  request(1, 2);
  rig.advance(5s);
  CHECK(bench.screen().empty());
}

TEST_CASE_METHOD(NoticeRig, "after a switch the notice waits for the unlock") {
  bench.call(bench.users.set_pin({bench.add_user({"Bo"}), "1234"}));
  bench.call(bench.users.switch_user({11}));
  CHECK(bench.screen().empty());
  bench.call(bench.users.unlock({11, "1234"}));
  CHECK(bench.screen() == "notice");
  CHECK(bench.launches().back().user == 11);
}

TEST_CASE_METHOD(NoticeRig, "a user who turned it off, or is ignored, sees none") {
  bench.add_user({"Bo"});
  const bool ignored = GENERATE(true, false);
  bench.call(ignored ? service.ignore({11}) : service.set_enabled({11, false}));
  bench.call(bench.users.switch_user({11}));
  CHECK(bench.screen().empty());
  bench.call(bench.users.switch_user({10}));
  CHECK(bench.screen() == "notice");
}

TEST_CASE_METHOD(NoticeRig, "a crash clears the mark, and waits for the next occasion") {
  bench.kill_newest_window();
  CHECK(bench.call(service.get()) == State{});
  start_power();
  CHECK(bench.screen() == "notice");
}

}  // namespace carhost::user_notice
