#include "support.hpp"
#include "sway.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/fixed_activity.hpp>

#include <csignal>

namespace carhost::testing {
namespace {

using Colours = std::set<std::string>;
const std::string kVideo = "FF0000";
const std::string kMaps = "00FF00";
const std::string kGame = "0000FF";
const std::string kCover = "182028";

/// The driver has port 0 and a passenger, who is never restricted, port 1.
struct Cabin {
  Cabin() {
    sway.install("video", kVideo);
    sway.install("game", kGame);
    sway.install("maps", kMaps, "X-Carhost-DistractionOptimized=true\n");
    const auto free_when = [](int zone, const std::vector<std::string>& states) {
      std::string xml = cat("<RestrictionMapping occupantZoneId='", zone, "' displayType='1'>");
      for (const std::string& state : states) {
        xml += cat("<DrivingState state='", state, "'>",
                   "<Restrictions requiresDistractionOptimization='false' uxr='baseline'/></DrivingState>");
      }
      return xml + "</RestrictionMapping>";
    };
    system.folder.write("ux.xml", cat("<UxRestrictions>", free_when(0, {"parked"}),
                                      free_when(1, {"parked", "idling", "moving"}), "</UxRestrictions>"));
    system.write_manifest(simulated() + sway.manifest() + R"(
      [config.uxrestriction]
      car_ux_restrictions_map = "ux.xml"
      [config.occupant-zone]
      zones = [{id = 0, type = "DRIVER", row = 1}, {id = 1, type = "FRONT_PASSENGER", row = 1, side = "right"}]
      displays = [{port = 1, type = "MAIN", zone = 1}])");
    sway.start();
    system.start();
    await_displays();
    await_restriction(system, false);
  }

  void await_displays() const {
    REQUIRE(eventually([this] {
      return system.ctl({"--json", "zone", "list"}).json("/1/displays/0/unique_id") == "HEADLESS-2";
    }));
  }
  activity::Task task(const std::string& app_id, int port = 0) {
    for (const activity::Task& each :
         system.car().wait(activity::Proxy(system.car()).tasks({port, true})).value_or({}).tasks) {
      if (each.app_id == app_id) return each;
    }
    return {};
  }
  activity::Task launch(const std::string& app, int port = 0) {
    succeed(system, {"app", "launch", app, "--display", cat(port)});
    REQUIRE(eventually([&] { return task(app, port).id != 0; }));
    return task(app, port);
  }
  void await_colours(int port, const Colours& wanted) const {
    Colours seen;
    static_cast<void>(eventually([&] { return (seen = sway.colours(port)) == wanted; }));
    REQUIRE(seen == wanted);
  }
  /// A new keyboard's first keys can be lost, so it types until they arrive.
  void type_into(const std::string& app) {
    succeed(system, {"app", "launch", app});
    const std::string before = sway.typed_into(app);
    REQUIRE(eventually([&] { return type() && sway.typed_into(app) != before; }));
  }
  bool type() const {
    return sway.client({"wtype", "-s", "100", "x", "-k", "Return", "-s", "100"}).status == 0;
  }

  Sway sway;
  System system;
};

}  // namespace

TEST_CASE("on sway, driving covers the driver's other apps, and parking uncovers them") {
  if (!Sway::is_installed()) return;
  Cabin cabin;
  cabin.launch("game", 1);
  cabin.launch("maps");
  const activity::Task video = cabin.launch("video");
  cabin.await_colours(0, {kMaps, kVideo});
  cabin.type_into("video");
  cabin.sway.keep_screenshot("parked");

  set_moving(cabin.system, true);
  cabin.await_colours(0, {kMaps, kCover});
  cabin.await_colours(1, {kGame});
  cabin.sway.keep_screenshot("moving");
  const std::string typed = cabin.sway.typed_into("video");
  succeed(cabin.system, {"app", "launch", "video"});
  CHECK(cabin.type());
  cabin.type_into("maps");
  CHECK(cabin.sway.typed_into("video") == typed);
  CHECK_THAT(
      succeed(cabin.system, {"app", "why", "video"}).out,
      Catch::Contains("lacks X-Carhost-DistractionOptimized") && Catch::Contains("blocked on display 0"));

  cabin.launch("game");
  REQUIRE(eventually([&] { return cabin.task("game").covered; }));
  cabin.sway.command("scratchpad show");
  cabin.await_colours(0, {kMaps, kCover});

  set_moving(cabin.system, false);
  cabin.await_colours(0, {kMaps, kVideo, kGame});
  CHECK(cabin.task("video").pid == video.pid);
  cabin.type_into("video");
}

TEST_CASE("on sway, a covered window outlives the host, and no text of an app is a command") {
  if (!Sway::is_installed()) return;
  Cabin cabin;
  const std::string hostile =
      cat("x;exec touch ", cabin.sway.file("ran"), ";$(touch ", cabin.sway.file("ran"), ")'],kill");
  cabin.sway.folder.write(
      "apps/odd.desktop",
      cat("[Desktop Entry]\nType=Application\nName=", hostile, "\nStartupWMClass=", hostile,
          "\nExec=foot --app-id=%c --title=%c -o colors.background=", kVideo, " cat\n"));
  cabin.sway.folder.write("apps/lost.desktop", "[Desktop Entry]\nType=Application\nExec=/no/such/program\n");
  REQUIRE(eventually([&] { return cabin.system.ctl({"package", "resolve", "lost"}).status == 0; }));
  CHECK_THAT(cabin.system.ctl({"app", "launch", "lost"}).err,
             Catch::Contains("/no/such/program") && Catch::Contains("No such file"));
  succeed(cabin.system, {"app", "launch", "odd"});
  REQUIRE(eventually([&] { return cabin.task(hostile).title == hostile; }));
  REQUIRE(cabin.sway.command(cat("[con_id=", cabin.task(hostile).id, "] fullscreen enable")).status == 0);
  set_moving(cabin.system, true);
  cabin.await_colours(0, {kCover});

  cabin.system.stop(SIGKILL);
  CHECK(cabin.sway.colours(0) == Colours{kCover});
  cabin.system.start();
  cabin.await_colours(0, {kVideo});
  CHECK(cabin.task(hostile).user == 10);
  CHECK(read_file(cabin.sway.file("ran")).code() == Code::NOT_FOUND);
}

TEST_CASE("on sway, a fixed app comes back, a crashing one stops, and all holds after sway's restart") {
  if (!Sway::is_installed()) return;
  Cabin cabin;
  const fixed_activity::Proxy fixed(cabin.system.car());
  cabin.sway.folder.write("apps/crash.desktop",
                          cat("[Desktop Entry]\nType=Application\nExec=sh -c \"echo x >> ",
                              cabin.sway.file("crash.keys"), "; exit 1\"\n"));
  REQUIRE(eventually([&] { return cabin.system.car().wait(fixed.start({"crash", 1})).ok(); }));
  REQUIRE(eventually([&] { return cabin.sway.typed_into("crash").size() >= 10; }));
  CHECK_FALSE(cabin.system.car().run_until([] { return false; }, 1500ms));
  CHECK(cabin.sway.typed_into("crash") == "x\nx\nx\nx\nx\n");

  REQUIRE(cabin.system.car().wait(fixed.start({"game", 1})));
  REQUIRE(eventually([&] { return cabin.task("game", 1).visible; }));
  const int first = cabin.task("game", 1).pid;
  REQUIRE(first > 1);
  ::kill(first, SIGKILL);
  REQUIRE(eventually([&] {
    const activity::Task game = cabin.task("game", 1);
    return game.visible && game.pid != first;
  }));

  set_moving(cabin.system, true);
  cabin.sway.kill();
  REQUIRE(eventually([&] { return cabin.system.ctl({"--json", "zone", "list"}).json() == "[]"; }));
  cabin.sway.start();
  cabin.await_displays();
  cabin.await_colours(1, {kGame});
  cabin.launch("video");
  cabin.await_colours(0, {kCover});
  set_moving(cabin.system, false);
  cabin.await_colours(0, {kVideo});
}

TEST_CASE(
    "on sway, an app in a tab returns to the front, and one that leaves a passenger's display is covered") {
  if (!Sway::is_installed()) return;
  Cabin cabin;
  cabin.launch("maps");
  REQUIRE(cabin.sway.command("layout tabbed").status == 0);
  cabin.launch("video");
  const activity::Task game = cabin.launch("game", 1);
  cabin.await_colours(0, {kVideo});
  set_moving(cabin.system, true);
  cabin.await_colours(0, {kCover});
  set_moving(cabin.system, false);
  cabin.await_colours(0, {kVideo});

  set_moving(cabin.system, true);
  cabin.await_colours(0, {kCover});
  REQUIRE(cabin.sway.command(cat("[con_id=", game.id, "] move container to output HEADLESS-1")).status == 0);
  REQUIRE(eventually([&] { return cabin.task("game").covered; }));

  // A host that stops in order leaves nothing showing that could distract.
  set_moving(cabin.system, false);
  succeed(cabin.system, {"app", "launch", "video"});
  cabin.await_colours(0, {kVideo});
  cabin.system.stop();
  CHECK(eventually([&] {
    const Colours seen = cabin.sway.colours(0);
    return seen == Colours{kMaps} || seen == Colours{kCover};
  }));
}

}  // namespace carhost::testing
