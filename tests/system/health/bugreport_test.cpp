#include "harness/small_disk.hpp"
#include "support.hpp"

#include <carhost/interfaces/user.hpp>

#include <filesystem>

TEST_CASE("a report is whole though a plugin hangs in its dump, and holds no secret") {
  System system(simulated() + R"(
[plugins.leaky]
isolation = "process"
hang_timeout_ms = 3500
[config.leaky]
token = "tok-7f3a9c"
[config.gnss-sim]
latitude = 48.137154
longitude = 11.576124
[config.not-installed]
password = "pw-5d1e"
[[config.bugreport.commands]]
name = "manifest"
command = ["sh", "-c", "echo the token is tok-7f3a9c"]
)");
  system.start({"--plugin-dir", built("tests/system/health/plugins")});
  const user::Proxy users(system.car());
  REQUIRE(eventually([&] { return system.car().wait(users.list())->current > 0; }));
  REQUIRE(system.car().wait(users.set_pin({system.car().wait(users.list())->current, "73915524"})));
  REQUIRE(eventually([&] { return mentions(system.ctl({"location", "get"}).out, "48.137"); }));
  ::kill(system.plugin("leaky").pid, SIGKILL);
  REQUIRE(eventually(
      [&] { return system.plugin("leaky").restarts == 1 && system.plugin("leaky").state == "running"; }));
  CHECK(dump_of(system, "leaky") == "token: (secret)");

  const std::string zip = system.folder / "report.zip";
  const Output made = system.ctl({"bugreport", zip});
  INFO(made);
  REQUIRE(made.status == 0);
  CHECK_THAT(made.err, Contains("#########---------------------]  33% manifest") && Contains("100% done"));
  CHECK(run({"unzip", "-t", zip}).status == 0);

  const auto part = [&](const std::string& name) { return run({"unzip", "-p", zip, name}).out; };
  const host::PluginList plugins = system.car().wait(host::Proxy(system.car()).list_plugins()).value();
  const std::string names = run({"unzip", "-Z1", zip}).out;
  for (const host::PluginInfo& each : plugins.plugins) {
    if (each.state == "running") CHECK_THAT(names, Contains(cat("dumps/", each.id, ".txt\n")));
  }
  CHECK_THAT(part("dumps/leaky.txt"), Contains("no dump"));
  CHECK_THAT(part("dumps/night.txt"), Contains("mode: SENSOR"));
  CHECK_THAT(part("versions.txt"), Contains("watchdog 1.0.0: running"));
  CHECK_THAT(part("features.txt"), Contains("car_bugreport (mandatory): on"));
  CHECK_THAT(part("manifest.toml"),
             Contains("config.leaky.token = \"(secret)\"  # " + system.manifest_path()));
  CHECK_THAT(part("settings.txt"), Contains("watchdog.grace_ms = 500  # default"));
  CHECK_THAT(part("log.txt"), Contains("leaky: logging in with (secret)"));
  CHECK_THAT(part("crashes.txt"), Contains("leaky: its process"));
  CHECK(part("commands/manifest.txt") == "the token is (secret)\n");
  const std::string all = part("*");
  CHECK_FALSE(mentions(all, "(missing: "));
  for (const char* secret : {"tok-7f3a9c", "pw-5d1e", "73915524", "48.137", "11.576"}) {
    CAPTURE(secret);
    CHECK_FALSE(mentions(all, secret));
  }
}

TEST_CASE("on a full disk the report fails clearly, and an earlier one stays") {
  System system;
  const SmallDisk disk(system.folder / "stick");
  if (!disk.is_there()) return;
  system.start();
  const std::string zip = system.folder.write("stick/report.zip", "earlier");
  disk.fill();
  const Output made = system.ctl({"bugreport", zip});
  CHECK(made.status == 1);
  CHECK_THAT(made.err, Contains("report.zip: cannot write the report: No space left on device"));
  CHECK(*read_file(zip) == "earlier");
  disk.make_room();
  CHECK(system.ctl({"--json", "bugreport", zip}).json("/file") == zip);
  CHECK(std::distance(std::filesystem::directory_iterator(system.folder / "stick"), {}) == 1);
}
