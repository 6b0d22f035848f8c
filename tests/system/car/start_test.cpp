#include "harness/small_disk.hpp"
#include "whole_car.hpp"

#include <filesystem>
#include <set>

namespace carhost::testing {

TEST_CASE("every service runs, and logs no error") {
  std::set<std::string> never_ran;
  for (const runtime::Descriptor& plugin : built_plugins()) {
    if (plugin.kind != runtime::PluginKind::DRIVER) never_ran.insert(plugin.id);
  }
  for (const std::string& manifest : whole_cars()) {
    System system(manifest);
    system.start();
    CHECK_THAT(join(plugins_not_running(system)), Catch::Equals(""));
    std::erase_if(never_ran, [&](const std::string& id) { return system.plugin(id).state == "running"; });
    CHECK_THAT(system.stop().err, !Catch::Contains(" error "));
  }
  CHECK_THAT(join(never_ran), Catch::Equals(""));
}

TEST_CASE("the whole car starts on a bad disk, and says what is wrong") {
  const auto [fault, report] = GENERATE(table<std::string, std::string>(
      {{"full", "the disk is full"}, {"read-only", "Read-only file system"}, {"corrupt", ".db.damaged-"}}));
  const bool is_first_start = fault != "corrupt" && GENERATE(true, false);
  CAPTURE(fault, is_first_start);
  System system(whole_cars().front());
  const SmallDisk disk(system.folder / "state");
  if (!disk.is_there()) return;
  if (!is_first_start) {
    system.start();
    REQUIRE(system.ctl({"user", "create", "Second"}).status == 0);
    system.stop();
  }

  if (fault == "full") {
    disk.fill();
  } else if (fault == "read-only") {
    disk.make_read_only();
  } else {
    for (const auto& file : std::filesystem::recursive_directory_iterator(system.folder / "state")) {
      if (file.is_regular_file()) REQUIRE(write_file(file.path(), std::string(5000, 'x')));
    }
  }
  system.start();
  CHECK_THAT(join(plugins_not_running(system)), Catch::Equals(""));
  CHECK_THAT(system.ctl({"status"}).out, Catch::Contains(report));
  CHECK(eventually([&] { return system.ctl({"--json", "drivingstate", "get"}).json("/state") == "PARKED"; }));
  CHECK(eventually([&] { return system.ctl({"--json", "power", "get"}).json("/state") == "ON"; }));
  const bool keeps_users = !is_first_start && fault != "corrupt";
  CHECK((system.ctl({"user", "list"}).out.find("Second") != std::string::npos) == keeps_users);
  system.stop();
}

}  // namespace carhost::testing
