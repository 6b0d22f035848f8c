#include "support.hpp"

#include <carhost/interfaces/watchdog.hpp>

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <filesystem>

namespace {

/// A copy of the test's app, so that the manifest covers no other process.
std::string install_app(const System& system, const std::string& name) {
  std::filesystem::copy_file(built("tests/system/health/health-app"), system.folder / name);
  return std::filesystem::canonical(system.folder / name);
}

std::vector<watchdog::Incident> incidents_in(System& system) {
  return system.car().wait(watchdog::Proxy(system.car()).incidents())->incidents;
}

}  // namespace

TEST_CASE("an app that stops answering is ended and reported, and its neighbour is not") {
  System system;
  system.start();
  const std::string program = install_app(system, "my (hung) app");
  Process healthy({program, system.socket_path(), "answer"});
  Process hung({program, system.socket_path(), "hang"});
  CHECK(hung.wait().status == 128 + SIGKILL);

  CHECK_THAT(dump_of(system, "vehicle-sim"), Contains(cat(program, ' ', system.socket_path(), " hang")));
  const std::vector<watchdog::Incident> incidents = incidents_in(system);
  REQUIRE(incidents.size() == 1);
  CHECK(incidents[0].pid == hung.pid());
  CHECK(incidents[0].outcome == "killed");
  CHECK_THAT(incidents[0].threads, Contains("'my (hung) app': state S"));
  CHECK(eventually([&] { return mentions(healthy.out(), "ping 2"); }));
  CHECK_THAT(dump_of(system, "watchdog"), Contains(cat("(pid ", healthy.pid(), ") as CRITICAL")));
  CHECK_FALSE(healthy.has_ended());
}

TEST_CASE("a watchdog that stood still itself blames nobody") {
  if (is_isolated_run()) {
    SUCCEED("it stops the host's process");
    return;
  }
  System system;
  system.start();
  Process app({built("tests/system/health/health-app"), system.socket_path(), "stop-once"});
  REQUIRE(eventually([&] { return mentions(app.out(), "ping 1"); }));
  system.host().signal(SIGSTOP);
  const auto overdue = std::chrono::steady_clock::now() + 5s;
  REQUIRE(eventually([&] { return std::chrono::steady_clock::now() > overdue; }));
  system.host().signal(SIGCONT);
  // Two calls, so that the late timers have run before the app answers.
  incidents_in(system);
  incidents_in(system);
  app.signal(SIGCONT);
  CHECK(eventually([&] { return mentions(app.out(), "ping 2") || app.has_ended(); }));
  CHECK_FALSE(app.has_ended());
  CHECK(incidents_in(system).empty());
}

TEST_CASE("a program that writes past its budget is warned and counted, across a restart") {
  const std::string disk = built("tests/system/health");
  if (struct statfs info{}; ::statfs(disk.c_str(), &info) != 0 || info.f_type == TMPFS_MAGIC) {
    WARN("skipped: the build folder is not on a disk");
    SUCCEED();
    return;
  }
  System system;
  const std::string program = install_app(system, "a) S 1 (b");
  system.folder.write("budget.xml",
                      R"(<resourceOveruseConfiguration><componentType>THIRD_PARTY</componentType>
    <ioOveruseConfiguration><componentLevelThresholds><state id="foreground_mode">9</state>
    <state id="background_mode">1</state><state id="garage_mode">9</state>
    </componentLevelThresholds></ioOveruseConfiguration></resourceOveruseConfiguration>)");
  system.write_manifest(cat(simulated(), "[config.watchdog]\ncollect_period_s = 1\n",
                            "overuse_configurations = ['budget.xml']\napps = [{ name = 'writer', program = '",
                            program, "' }]"));
  system.start();
  const watchdog::Proxy service(system.car());
  Process writer({program, system.socket_path(), "write", disk});
  REQUIRE(eventually([&] { return writer.out() == "listening\n"; }));
  {
    const Process churn({"sh", "-c", "while :; do /bin/true; done"});
    const watchdog::Process expected{writer.pid(), ::getuid(), "a) S 1 (b", program, "writer"};
    for (int i = 0; i < 20; ++i) CHECK(contains(system.car().wait(service.processes())->processes, expected));
  }
  writer.signal(SIGUSR1);
  REQUIRE(eventually([&] { return writer.out() == "listening\nWARNING\n"; }));
  writer.signal(SIGUSR1);
  REQUIRE(eventually([&] { return writer.out() == "listening\nWARNING\nOVERUSE\n"; }));

  const auto usage = [&] {
    const watchdog::UsageList list = system.car().wait(service.usage({})).value_or({});
    const auto found = std::find_if(list.packages.begin(), list.packages.end(),
                                    [](const auto& each) { return each.package == "writer"; });
    return found != list.packages.end() ? *found : watchdog::Usage{};
  };
  system.restart();
  REQUIRE(eventually([&] { return usage().overuses == 1; }));
  CHECK(usage().written.background >= 2 * 880 * 1024);
  writer.signal(SIGUSR1);
  CHECK(eventually([&] { return usage().overuses == 2; }));
  CHECK(usage().written.background < 3 * 1024 * 1024);
  CHECK_FALSE(writer.has_ended());
}
