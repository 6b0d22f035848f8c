#include <carhost/interfaces/package.hpp>
#include <carhost/testing/apps_bench.hpp>
#include <carhost/testing/power_bench.hpp>

namespace carhost::package {

const std::string kSafe = "X-Carhost-DistractionOptimized=true\n";

struct PackageRig : testing::PowerBench {
  PackageRig() {
    bench.install("system/video");
    bench.install("system/maps", kSafe);
  }
  void start(const std::string& settings = {}) {
    bench.start_plugins({"apps-sim", "user"});
    REQUIRE(rig.start(bench.package_settings() + settings));
    rig.settle();
  }
  void install_a(const std::string& in_each) const {
    bench.install("system/a", cat("X-Carhost-Version=5\nActions=X;Y;\n[Desktop Action X]\n", in_each,
                                  "[Desktop Action Y]\n", in_each));
  }
  bool safe(const std::string& name) { return bench.call(packages.check({name})).optimised; }
  void set_policy(std::uint32_t uid, const Policy& policy) {
    bench.call(Proxy(rig.client("*", uid)).set_policy(policy));
  }

  testing::AppsBench bench{rig};
  Proxy packages{rig.client()};
  const PolicyEntry whole_a{.app = "a", .system_app = true};
};

TEST_CASE_METHOD(PackageRig, "a whole app on the allow list absorbs its activities") {
  install_a("");
  start("activity_allowlist = 'a/X,a'");
  CHECK((safe("a") && safe("a/X") && safe("a/Y")));
  CHECK_FALSE(safe("a/Z"));
}

TEST_CASE_METHOD(PackageRig, "a denied activity is not optimised, even if its app is allowed") {
  install_a(kSafe);
  start(
      cat("activity_denylist = 'a/X'\n", GENERATE(as<std::string>{}, "", "system_activity_allowlist = 'a'")));
  CHECK_FALSE(safe("a/X"));
  CHECK(safe("a/Y"));
  CHECK(bench.call(packages.check_service({"a"})).optimised);
  CHECK_FALSE(bench.call(packages.check_service({"video"})).optimised);
}

TEST_CASE_METHOD(PackageRig, "a client's allowance beats the deny list, and another's denial beats both") {
  install_a("");
  start("activity_denylist = 'a'");
  set_policy(1, {.allow = {whole_a}});
  CHECK(safe("a"));
  set_policy(2, {.deny = {{"a", {"X"}, {"/bin/app --go"}}}});
  set_policy(2, {.allow = {{"video", {}, {}, true}}, .add = true});
  rig.crash();
  REQUIRE(rig.start(bench.package_settings()));
  CHECK((!safe("a/Y") && safe("video")));
  set_policy(2, {.deny = {whole_a}, .remove = true});
  CHECK((safe("a") && safe("video")));
  set_policy(2, {});
  CHECK_FALSE(safe("video"));
  CHECK(rig.wait(packages.set_policy({.add = true, .remove = true})).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE_METHOD(PackageRig, "a damaged policy is named and kept, and the others still hold") {
  start();
  set_policy(2, {.deny = {{.app = "maps", .system_app = true}}});
  rig.stop();
  rig.stored()["policy/uid 1"] = "not a policy";
  REQUIRE(rig.start(bench.package_settings()));
  CHECK_FALSE(safe("maps"));
  CHECK_THAT(rig.log(), Catch::Contains("error package: what is stored under 'policy/uid 1' is damaged"));
  CHECK(rig.stored().at("policy/uid 1") == "not a policy");
}

TEST_CASE_METHOD(PackageRig,
                 "a policy's entry counts only for the app that it means, in its range of versions") {
  install_a("");
  start();
  for (const PolicyEntry& entry : std::vector<PolicyEntry>{
           {"a", {}, {}, true, 5}, {"a", {}, {}, true, 0, 5}, {"a", {}, {"/bin/other"}}}) {
    set_policy(1, {.allow = {entry}});
    CHECK_FALSE(safe("a"));
  }
  set_policy(1, {.allow = {{"a", {}, {}, true, 4, 6}}});
  CHECK(safe("a"));
}

TEST_CASE_METHOD(PackageRig, "the key is trusted only from system folders, and in its regions") {
  for (const char* name : {"other/video", "other/game", "store/radio", "store/news"})
    bench.install(name, kSafe);
  bench.install("system/tolls", kSafe + "X-Carhost-Regions=eu;jp;\n");
  start("activity_allowlist = 'game,news'");
  CHECK((!safe("video") && !safe("game") && !safe("radio") && safe("news") && safe("tolls")));
  CHECK_FALSE(bench.call(Proxy(rig.client("")).check({"news"})).optimised);
  bench.call(packages.set_region({"us"}));
  CHECK((!safe("tolls") && safe("maps")));
  bench.call(packages.set_region({"jp"}));
  CHECK(safe("tolls"));
}

TEST_CASE_METHOD(PackageRig,
                 "driving covers what is not optimised on restricted displays, and parking lifts it") {
  start();
  bench.open("maps");
  const std::int64_t video = bench.open("video");
  bench.open("video", 1);
  bench.open("stranger", 2);
  CHECK(bench.screen() == "(maps) video");
  bench.drive(true);
  CHECK(bench.screen() == "(maps) [video] carhost-cover");
  CHECK(bench.screen(1) == "video");
  CHECK(bench.screen(2) == "[stranger] carhost-cover");
  const auto launches = bench.launches();
  REQUIRE(launches.size() == 2);
  CHECK(std::ranges::find(launches, 0, &hal::apps::Launch::port)->environment ==
        std::vector<std::string>{"CARHOST_DISPLAY=0", "CARHOST_BLOCKED_ACTIVITY=video/main",
                                 cat("CARHOST_BLOCKED_TASK=", video), "CARHOST_ROOT_ACTIVITY=video/main",
                                 "CARHOST_ROOT_OPTIMIZED=false"});
  bench.open("late");
  CHECK(bench.screen() == "(maps) [video] carhost-cover [late]");
  bench.drive(false);
  CHECK(bench.screen() == "(maps) (video) late");
  CHECK(bench.screen(2) == "stranger");
}

TEST_CASE_METHOD(PackageRig, "blocking fails safe when a service dies, and lifts when it is back") {
  start();
  bench.open("maps");
  bench.open("video");
  SECTION("the restrictions") {
    rig.crash("uxrestriction");
    CHECK(bench.screen() == "(maps) [video] carhost-cover");
  }
  SECTION("package itself") {
    rig.crash();
    bench.open("late");
    CHECK(bench.screen() == "maps [video] [late]");
    REQUIRE(rig.start(bench.package_settings()));
    CHECK(bench.screen() == "(maps) (video) late");
  }
}

TEST_CASE_METHOD(
    PackageRig,
    "a blocking activity that does not appear is launched once a second, and the app stays covered") {
  bench.install("system/sorry");
  start("blocking_activity = 'sorry'");
  bench.call(bench.sim.behave({"sorry", apps_sim::Habit::CRASHES}));
  bench.open("video");
  bench.drive(true);
  rig.advance(999ms);
  bench.open("maps", 1);
  CHECK(bench.launches().size() == 1);
  CHECK(bench.screen() == "[video]");
  bench.call(bench.sim.behave({"sorry"}));
  rig.advance(1ms);
  bench.open("maps", 1);
  CHECK(bench.screen() == "[video] sorry");
}

TEST_CASE_METHOD(PackageRig, "a bypass ends at a user switch, or when the displays go off") {
  start();
  start_power();
  bench.open("video");
  bench.drive(true);
  bench.call(packages.bypass({"video"}));
  CHECK(bench.screen() == "video");
  const bool switches = GENERATE(true, false);
  if (switches) {
    bench.call(bench.users.force_switch({bench.add_user({"Bo"})}));
  } else {
    bench.call(power.define_policy({"dark", {}, {power::Component::DISPLAY}}));
    bench.call(power.apply_policy({"dark"}));
  }
  CHECK(bench.screen() == "[video] carhost-cover");
}

TEST_CASE_METHOD(PackageRig, "a process's first window is its root, and a template app may have no second") {
  bench.install("system/form", kSafe + "X-Carhost-Template=true\n");
  start();
  const auto backed = [this](std::int64_t id) {
    return bench.call(packages.is_backed_by_safe_activity({id})).optimised;
  };
  const std::int64_t root = bench.open("maps", 0, 50);
  const std::int64_t dialog = bench.open("video", 0, 50);
  CHECK(backed(root));
  bench.drive(true);
  CHECK((!backed(root) && backed(dialog) && backed(999)));
  bench.open("form", 0, 60);
  CHECK(safe("form"));
  bench.open("form", 0, 60);
  CHECK_FALSE(safe("form"));
}

TEST_CASE_METHOD(PackageRig, "a change of an entry is applied at once, and blocking can be turned off") {
  const bool blocking = GENERATE(true, false);
  start(cat("blocking = ", blocking));
  bench.open("maps");
  bench.drive(true);
  bench.install("system/maps");
  rig.settle();
  rig.advance(100ms);
  CHECK_FALSE(safe("maps"));
  CHECK(bench.screen() == (blocking ? "[maps] carhost-cover" : "maps"));
}

TEST_CASE_METHOD(PackageRig, "a restricted display never shows a window that is not optimised") {
  start();
  const char* names[] = {"maps", "video", "stranger"};
  std::uint32_t random = 11;
  bool moving = false;
  for (int round = 0; round < 120; ++round) {
    random = random * 1664525 + 1013904223;
    const std::uint32_t pick = random >> 16;
    if (pick % 4 == 0) bench.drive(moving = !moving);
    if (pick % 4 == 1 && !bench.call(bench.sim.scene()).windows.empty()) bench.kill_newest_window();
    if (pick % 4 > 1) bench.open(names[pick / 4 % 3], static_cast<std::int32_t>(pick / 16 % 3));
    for (const auto& window : bench.call(bench.sim.scene()).windows) {
      const bool allowed = window.app_id == "maps" || (moving && window.app_id == "carhost-cover");
      REQUIRE(window.covered == (moving && window.port != 1 && !allowed));
      REQUIRE((moving || window.app_id != "carhost-cover"));
    }
  }
}

TEST_CASE_METHOD(PackageRig, "the driver covers everything if package never starts") {
  bench.start_plugins({"apps-sim"});
  bench.open("video");
  rig.advance(5s);
  CHECK(bench.screen() == "[video]");
  REQUIRE(rig.start(bench.package_settings()));
  CHECK(bench.screen() == "video");
}

}  // namespace carhost::package
