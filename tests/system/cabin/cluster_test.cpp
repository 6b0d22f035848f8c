#include "harness/system.hpp"

#include <carhost/interfaces/navigation.hpp>

namespace carhost::testing {

TEST_CASE("a route from the example app reaches the example cluster, and an app without focus is refused") {
  const bool through_home = GENERATE(false, true);
  System system(simulated() + (through_home ? "[features]\ndisabled = ['cluster_service']\n" : ""));
  system.start();
  CHECK(system.plugin("cluster-home").state == (through_home ? "running" : "disabled"));
  const ProcessOptions options{{"CARHOST_SOCKET=" + system.socket_path()}};
  const Process cluster({built("bin/cluster-app")}, options);
  const auto shows = [&](const std::string& line) {
    return eventually([&] { return cluster.out().ends_with(line + '\n'); });
  };
  REQUIRE(system.ctl({"test", "inject", "GEAR_SELECTION", "GEAR_DRIVE"}).status == 0);
  REQUIRE(system.ctl({"test", "inject", "PERF_VEHICLE_SPEED", "10"}).status == 0);
  REQUIRE(shows(" 36 km/h | GEAR_DRIVE | no route"));

  Process slow({built("bin/navigation-app"), "60000"}, options);
  CHECK(shows(" 36 km/h | GEAR_DRIVE | TURN_NORMAL_LEFT in 300 METERS: Harbour Road"));
  const Status refusal = system.car().wait(navigation::Proxy(system.car()).send({navigation::State{}}));
  CHECK_THAT(refusal.error().message, Catch::Contains("does not hold navigation focus"));

  CHECK(run({built("bin/navigation-app"), "10"}, options).status == 0);
  CHECK_THAT(slow.wait().err, Catch::Contains("another app navigates now"));
  CHECK(shows("no route"));
  CHECK_THAT(cluster.out(), Catch::Contains("KEEP_RIGHT in 200 METERS: Königstraße"));
}

TEST_CASE("the simulated cabin has a driver who watches the road") {
  System system;
  system.start();
  const Process watcher(system.ctl_command({"--json", "occupant_awareness", "watch"}));
  CHECK(eventually([&] { return watcher.out().find("FORWARD_ROADWAY") != std::string::npos; }));
}

}  // namespace carhost::testing
