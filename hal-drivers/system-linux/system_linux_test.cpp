#include "backlights.hpp"
#include "sysfs.hpp"

#include <carhost/testing/daemons.hpp>

using namespace carhost;
using namespace carhost::hal::system;
using Catch::Contains;

namespace {

/// Every setting that leads outside is pointed into the test's folder, so nothing here can stop the machine.
struct Board {
  Board() {
    root.write("sys/power/state", "freeze mem\n");
    root.write("proc/cmdline", "quiet androidboot.bootreason=reboot,forcedsilent ro\n");
    root.write("proc/sys/kernel/random/boot_id", "1234\n");
  }

  Status try_start(const std::string& settings, const std::string& power_off = "touch $0") {
    return rig.start(cat("bus = '", address, "'\nsysfs = '", root / "sys", "'\nprocfs = '", root / "proc",
                         "'\npower_off_command = ['sh', '-c', '", power_off, "', '", root / "off", "']\n",
                         settings));
  }

  void start(const std::string& settings = {}, const std::string& power_off = "touch $0") {
    REQUIRE(try_start(settings, power_off));
    info.handle = system.watch(info.handler());
    lights.handle = system.watch_backlights(lights.handler());
    rig.settle();
  }

  void add_backlight(const std::string& name, int max, int level) {
    root.write(cat("sys/class/backlight/", name, "/max_brightness"), cat(max, '\n'));
    root.write(cat("sys/class/backlight/", name, "/brightness"), cat(level, '\n'));
    root.write(cat("sys/class/backlight/", name, "/bl_power"), "0\n");
  }

  std::string read(const std::string& name) const { return system_linux::read_attribute(root / name); }
  bool comes(const Callback<bool()>& condition) { return testing::run_in_real_time(rig, condition); }
  bool went_off_by_command() const { return ::access((root / "off").c_str(), F_OK) == 0; }
  template <class T>
  Result<T> wait(Async<T> work) {
    return testing::wait_in_real_time(rig, std::move(work));
  }

  testing::TempDir root;
  std::string address = "unix:path=" + root / "no-bus";
  testing::Rig rig;
  Proxy system{rig.neighbour()};
  testing::Recorder<SystemInfo> info;
  testing::Recorder<BacklightList> lights;
};

struct LogindBoard : Board {
  LogindBoard() { address = bus.address(); }

  void start_with_logind(const std::string& parameters = "{}") {
    bus.start_mock("logind", logind, parameters);
    start();
    REQUIRE(comes([&] { return info.events.back().can_hibernate; }));
  }

  Async<SystemInfo> ask_to_suspend(bool hibernate) {
    Async<SystemInfo> woken = system.suspend({hibernate}, {24h});
    std::vector<dbus::Value> calls;
    for (int i = 0; i < 1000 && calls.empty(); ++i)
      calls = bus.calls_of(logind, hibernate ? "Hibernate" : "Suspend");
    REQUIRE(calls.size() == 1);
    CHECK(calls[0][0].boolean() == false);  // never interactive
    return woken;
  }

  void signal_sleep(bool going) {
    bus.control(
        logind, "EmitSignal",
        {logind.interface, "PrepareForSleep", "b", dbus::Value::array("v", {dbus::Value::variant(going)})});
  }

  const dbus::Object logind{"org.freedesktop.login1", "/org/freedesktop/login1",
                            "org.freedesktop.login1.Manager"};
  testing::PrivateBus bus{rig};
};

}  // namespace

TEST_CASE_METHOD(Board, "without logind, the kernel's list says what is supported") {
  start();
  CHECK(info.events.back() == SystemInfo{true, false, false, "reboot,forcedsilent", "1234"});
  CHECK_THAT(wait(system.suspend({true})).error().message, Contains("does not list disk"));
  CHECK(wait(system.suspend({false})));
  CHECK(read("sys/power/state") == "mem");
}

TEST_CASE_METHOD(Board, "hibernation writes disk") {
  root.write("sys/power/state", "freeze mem disk\n");
  start();
  CHECK(wait(system.suspend({true})));
  CHECK(read("sys/power/state") == "disk");
}

TEST_CASE_METHOD(Board, "an unreadable state file supports nothing") {
  ::unlink((root / "sys/power/state").c_str());
  start();
  CHECK_FALSE(info.events.back().can_sleep);
  CHECK_FALSE(info.events.back().can_hibernate);
}

TEST_CASE_METHOD(Board, "a write that the kernel refuses is a failed suspend") {
  start();
  ::unlink((root / "sys/power/state").c_str());
  REQUIRE(::symlink("/dev/full", (root / "sys/power/state").c_str()) == 0);
  CHECK_THAT(wait(system.suspend({false})).error().message,
             Contains("writing mem to") && Contains("No space"));
}

TEST_CASE_METHOD(Board, "without logind, a command powers off") {
  SECTION("that works") {
    start();
    CHECK(wait(system.power_off()));
    CHECK(went_off_by_command());
  }
  SECTION("that fails") {
    start({}, "echo not allowed; exit 1");
    CHECK_THAT(wait(system.power_off()).error().message, Contains("exit status 1: not allowed"));
  }
}

TEST_CASE_METHOD(Board, "the backend logind never falls back to the kernel") {
  start("backend = 'logind'");
  CHECK(wait(system.power_off()).code() == Code::DISCONNECTED);
  CHECK(wait(system.suspend({false})).code() == Code::DISCONNECTED);
  CHECK_FALSE(went_off_by_command());
  CHECK(read("sys/power/state") == "freeze mem");
}

TEST_CASE_METHOD(Board, "silent mode is watched and written in either folder") {
  const std::string folder = GENERATE("sys/power/", "sys/kernel/silent_boot/");
  root.write(folder + "pm_silentmode_hw_state", "1\n");
  root.write(folder + "pm_silentmode_kernel_state", "0\n");
  start();
  CHECK(info.events.back().silent);
  root.write(folder + "pm_silentmode_hw_state", "0\n");
  CHECK(comes([&] { return !info.events.back().silent; }));
  CHECK(wait(system.set_kernel_silent({true})));
  CHECK(read(folder + "pm_silentmode_kernel_state") == "1");
}

TEST_CASE("brightness follows the perceptual curve, and reads back") {
  CHECK(system_linux::level_for(0, 255) == 1);
  CHECK(system_linux::level_for(50, 255) == 22);  // a twelfth of the light
  CHECK(system_linux::level_for(100, 255) == 255);
  CHECK(system_linux::level_for(100, 1) == 1);
  for (int percent = 0; percent <= 100; ++percent) {
    CHECK(system_linux::percent_for(system_linux::level_for(percent, 65535), 65535) == percent);
  }
}

TEST_CASE_METHOD(Board, "backlights are set, switched and watched") {
  add_backlight("b-rear", 1000, 1000);
  add_backlight("a-front", 255, 22);
  start();
  CHECK(lights.events.back().backlights == std::vector<Backlight>{{0, true, 50}, {1, true, 100}});

  REQUIRE(wait(system.set_backlight({0, false, 3})));
  CHECK(read("sys/class/backlight/a-front/brightness") == "1");
  CHECK(read("sys/class/backlight/a-front/bl_power") == "4");
  CHECK(lights.events.back().backlights[0] == Backlight{0, false, 3});

  root.write("sys/class/backlight/b-rear/brightness", "84\n");
  CHECK(comes([&] { return lights.events.back().backlights[1].percent == 50; }));
  CHECK(wait(system.set_backlight({7, true, {}})).code() == Code::NOT_FOUND);
}

TEST_CASE_METHOD(Board, "the settings give displays their ports") {
  add_backlight("panel", 255, 255);
  start("displays = [{port = 4, backlight = 'panel'}, {port = 5, backlight = 'gone'}]");
  CHECK(lights.events.back().backlights == std::vector<Backlight>{{4, true, 100}});
  CHECK_THAT(rig.log(), Contains("port 5 is left out"));
  CHECK_THAT(try_start("displays = [{port = 4, backlight = 'panel'}, {port = 4, backlight = 'panel'}]")
                 .error()
                 .message,
             Contains("port 4 twice"));
}

TEST_CASE_METHOD(LogindBoard, "a suspend through logind lasts until its signal of the resume") {
  const bool hibernate = GENERATE(false, true);
  start_with_logind();
  Async<SystemInfo> woken = ask_to_suspend(hibernate);
  signal_sleep(true);
  bus.calls_of(logind, "PowerOff");
  CHECK_FALSE(woken.ready());
  signal_sleep(false);
  CHECK(wait(std::move(woken)));
  CHECK(read("sys/power/state") == "freeze mem");

  CHECK(wait(system.power_off()));
  CHECK(bus.calls_of(logind, "PowerOff").at(0)[0].boolean() == false);
  CHECK_FALSE(went_off_by_command());
}

TEST_CASE_METHOD(LogindBoard, "a suspend that logind accepts may still fail") {
  start_with_logind();
  Async<SystemInfo> woken = ask_to_suspend(false);
  SECTION("in the kernel") {
    root.write("sys/power/suspend_stats/fail", "1\n");
    signal_sleep(false);
    CHECK_THAT(wait(std::move(woken)).error().message, Contains("kernel could not suspend"));
  }
  SECTION("by never happening") {
    CHECK_THAT(rig.wait(std::move(woken)).error().message, Contains("within 30 s"));
  }
}

TEST_CASE_METHOD(LogindBoard, "logind's refusals are passed on, and not bypassed") {
  start_with_logind(R"({"CanSuspend": "challenge"})");
  CHECK_FALSE(info.events.back().can_sleep);
  CHECK_THAT(rig.log(), Contains("CanSuspend with 'challenge'"));
  bus.refuse(logind, "Suspend", "b", "org.freedesktop.DBus.Error.InteractiveAuthorizationRequired");
  bus.refuse(logind, "PowerOff", "b", "org.freedesktop.login1.OperationInProgress");
  CHECK(wait(system.suspend({false})).code() == Code::NOT_PERMITTED);
  CHECK_THAT(wait(system.power_off()).error().message, Contains("OperationInProgress"));

  bus.stop_mock();
  CHECK(wait(system.power_off()).code() == Code::DISCONNECTED);
  CHECK_FALSE(went_off_by_command());
  CHECK(read("sys/power/state") == "freeze mem");
}

TEST_CASE_METHOD(LogindBoard, "logind is found when it comes late, and again after its bus restarts") {
  start();
  CHECK_THAT(rig.dump(), Contains("backend: kernel"));
  bus.start_mock("logind", logind);
  REQUIRE(comes([&] { return info.events.back().can_hibernate; }));
  bus.stop_bus();
  bus.start_bus();
  bus.start_mock("logind", logind, R"({"CanHibernate": "na"})");
  REQUIRE(comes([&] { return !info.events.back().can_hibernate; }));
  CHECK(wait(system.power_off()));
  CHECK(bus.calls_of(logind, "PowerOff").size() == 1);
}
