#include <carhost/interfaces/activity.hpp>
#include <carhost/testing/apps_bench.hpp>

namespace carhost::activity {

using Ids = std::vector<std::int64_t>;

struct ActivityRig {
  ActivityRig() {
    bench.install("system/maps");
    bench.install("other/game");
    bench.start_plugins({"apps-sim", "user", "package"});
    REQUIRE(rig.start());
    launched.handle = service.launches(launched.handler());
    relayed.handle = service.processes(relayed.handler());
    rig.settle();
  }
  Handle monitor(const Proxy& proxy) {
    Handle held = proxy.monitor([](const Empty& /*none*/) {});
    rig.settle();
    return held;
  }
  static Task task(std::int64_t id, const std::string& title = {}) {
    return {.id = id, .title = title, .port = 0, .visible = true};
  }
  Ids visible(std::int32_t port = -1) {
    Ids ids;
    for (const Task& each : bench.call(service.tasks({port})).tasks) ids.push_back(each.id);
    return ids;
  }
  bool in_front(std::int32_t pid, std::uint32_t uid) {
    return bench.call(service.is_foreground({pid, uid})).foreground;
  }

  testing::Rig rig;
  testing::AppsBench bench{rig};
  Proxy service{rig.client()};
  testing::Recorder<Task> launched;
  testing::Recorder<ProcessEvent> relayed;
};

TEST_CASE_METHOD(ActivityRig, "the task that changed last comes first, and a mere change is no launch") {
  const Handle held = monitor(service);
  bench.call(service.report({{task(1), task(2)}}));
  CHECK(visible() == Ids{2, 1});
  bench.call(service.report({{task(1, "resized")}}));
  CHECK(visible() == Ids{1, 2});
  CHECK(visible(1).empty());
  CHECK(launched.events.size() == 2);
}

TEST_CASE_METHOD(ActivityRig, "a new monitor empties the table and mutes earlier ones until it goes") {
  const std::int64_t real = bench.open("maps");
  Handle first = monitor(service);
  CHECK(visible().empty());
  Handle second = monitor(Proxy(rig.client()));
  bench.call(service.report({{task(7)}}));
  CHECK(visible().empty());
  second.reset();
  bench.call(service.report({{task(7)}}));
  CHECK(visible() == Ids{7});
  first.reset();
  CHECK(visible() == Ids{real});
}

TEST_CASE_METHOD(ActivityRig, "foreground processes are kept for each uid") {
  const Handle held = monitor(service);
  bench.call(service.report(
      {.processes = {{ProcessChange::FOREGROUND, 5, 100}, {ProcessChange::FOREGROUND, 6, 100}}}));
  CHECK((in_front(5, 100) && !in_front(5, 101)));
  bench.call(
      service.report({.processes = {{ProcessChange::DIED, 5, 100}, {ProcessChange::BACKGROUND, 9, 100}}}));
  CHECK((!in_front(5, 100) && in_front(6, 100)));
  CHECK(relayed.events.back() == ProcessEvent{ProcessChange::BACKGROUND, 9, 100});
}

TEST_CASE_METHOD(ActivityRig, "windows make processes come, go back and die") {
  bench.open("maps", 0, 5);
  bench.open("game", 0, 6);
  bench.kill_newest_window();
  std::vector<std::string> story;
  for (const ProcessEvent& event : relayed.events) story.push_back(cat(event.change, ' ', event.pid));
  CHECK(join(story) == "FOREGROUND 5, BACKGROUND 5, FOREGROUND 6, FOREGROUND 5, DIED 6");
  CHECK(launched.events.size() == 3);
}

TEST_CASE_METHOD(ActivityRig,
                 "an app is launched on a display, raised, restarted, and closed with its user") {
  bench.call(service.launch({"maps", 1}));
  bench.call(service.launch({"game", 1}));
  bench.call(service.launch({"maps", 1}));
  CHECK(bench.screen(1) == "maps (game)");
  CHECK(bench.launches().at(0) ==
        hal::apps::Launch{"maps", 1, 10, {"/bin/app", "--go"}, {"CARHOST_USER=10", "CARHOST_DISPLAY=1"}});
  bench.call(service.restart({999}));
  bench.call(service.restart({visible().at(0)}));
  CHECK(bench.screen(1) == "(game) maps");
  CHECK(bench.launches().at(2) == bench.launches().at(0));
  CHECK(rig.wait(service.launch({"maps", 9})).code() == Code::NOT_FOUND);
  CHECK_THAT(rig.wait(service.launch({"mapz"})).error().message, Catch::Contains("did you mean 'maps'"));
  bench.open("shell", 1);
  bench.call(bench.users.switch_user({bench.add_user({"Bo"})}));
  CHECK(bench.screen(1) == "shell");
}

TEST_CASE_METHOD(ActivityRig, "only the system and the current user may pin an activity to a display") {
  bench.add_user({.name = "Bo", .uid = 2000});
  CHECK(rig.wait(Proxy(rig.client("*", 2000)).pin({"maps", 2})).error().detail == -2);
  bench.call(service.pin({"maps", 2}));
  bench.call(service.launch({"maps", 0}));
  CHECK(bench.screen(2) == "maps");
}

}  // namespace carhost::activity
