#include "probed.hpp"

#include <carhost/file.hpp>

#include <array>
#include <csignal>

using namespace carhost;
using namespace carhost::testing;
using Catch::Contains;

namespace {

/// Garage mode with one job, which runs until the test makes the file "go".
std::string with_job(const TempDir& folder) {
  return cat(
      "[config.garage-mode]\nfirst_check_ms = 0\n[[config.garage-mode.jobs]]\nname = 'maps'\n",
      "command = ['sh', '-c', 'echo >> $0.runs; until [ -e $0 ]; do sleep 0.01; done; echo updated', '",
      folder / "go", "']\n");
}

const std::string kSleepsUntilWoken = "[config.system-sim]\nsleep_ms = -1\n";

const std::string kIsolatedPower = "[plugins.power]\nisolation = 'process'\n";

int pid_of_isolated_power(System& system) {
  const int pid = system.plugin("power").pid;
  REQUIRE((pid > 0 && pid != system.host().pid()));
  return pid;
}

bool falls_asleep(System& system) {
  return eventually([&] { return system.ctl({"--json", "system_sim", "get"}).json("/state") == "ASLEEP"; });
}

}  // namespace

TEST_CASE_METHOD(Probed, "the car runs a garage job, sleeps, wakes and is on again") {
  start_with(with_job(folder) + kSleepsUntilWoken + "[config.gnss-sim]\nfirst_fix_ms = 0\n");
  CHECK(ctl({"--json", "power", "get"}).json("/state") == "ON");
  CHECK(eventually([&] { return ctl({"--json", "location", "get"}).json("/source") == "LIVE"; }));

  CHECK(ctl({"power", "sleep", "--wake-after", "60"}).status == 0);
  CHECK(next_report() == "7,0");
  REQUIRE(run_until([&] { return contains(reports, "4,5000"); }));
  CHECK_THAT(ctl({"power", "waiting"}).out, Contains("SHUTDOWN_PREPARE") && Contains("plugin garage-mode"));
  CHECK(ctl({"--json", "power", "list_displays"}).json("/displays/0/on") == "false");
  folder.write("go", "");
  CHECK(next_report() == "2,60");
  REQUIRE(falls_asleep(*this));
  CHECK_THAT(ctl({"dump", "network-sim"}).out, Contains("wifi: off"));

  CHECK(ctl({"system_sim", "wake"}).status == 0);
  CHECK(next_report() == "3,0");
  CHECK(next_report() == "6,0");
  const Output jobs = ctl({"--json", "garage_mode", "list_jobs"});
  CHECK(jobs.json("/jobs/0/last/outcome") == "SUCCEEDED");
  CHECK(jobs.json("/jobs/0/last/output") == "updated\n");
  CHECK_THAT(ctl({"power", "history"}).out, Contains("DEEP_SLEEP_ENTRY 60"));
  CHECK_THAT(ctl({"power", "policies"}).out, Contains("* system_power_policy_all_on"));
  CHECK(eventually([&] { return ctl({"dump", "network-sim"}).out.find("wifi: on") != std::string::npos; }));

  watch.reset();
  stop();
  start_with("[config.gnss-sim]\nfirst_fix_ms = 600000\n");
  CHECK(ctl({"--json", "location", "get"}).json("/source") == "RESTORED");
}

TEST_CASE_METHOD(Probed,
                 "a listener that hangs is left behind at its timeout, and one that is killed at once") {
  const bool killed = GENERATE(false, true);
  // An hour shows that the death, and not the timeout, ended the wait.
  start_with(cat("[config.power]\npre_shutdown_timeout_ms = ", killed ? 3600000 : 300,
                 "\nenter_timeout_ms = 300\npost_enter_timeout_ms = 300\n"));
  Process listener(ctl_command({"--json", "power", "take_part", "radio"}));
  REQUIRE(eventually([&] { return !listener.out().empty(); }));
  listener.signal(SIGSTOP);

  CHECK(ctl({"power", "shutdown", "--now"}).status == 0);
  if (killed) {
    REQUIRE(run_until([&] { return status().waiting_for.size() == 1; }));
    listener.signal(SIGKILL);
  }
  CHECK(next_report() == "7,0");
  CHECK(next_report() == "5,0");
  CHECK(eventually([&] { return ctl({"--json", "system_sim", "get"}).json("/state") == "OFF"; }));
  CHECK((log().find("ends without radio") == std::string::npos) == killed);

  CHECK(ctl({"system_sim", "wake"}).status == 0);
  CHECK(next_report() == "1,0");
  CHECK(next_report() == "6,0");
}

TEST_CASE_METHOD(Probed, "what was stored before the last report survives a cut right after it") {
  start_with("");
  REQUIRE(car().wait(probe().cut_power_after_storing({25})));
  const Async<void> asked = probe().request({{1, 1}});
  REQUIRE(run_until([&] { return host().has_ended(); }));
  CHECK(stop(0).status == 128 + SIGKILL);
  start_with("");
  CHECK(car().wait(probe().stored())->count == 25);
}

TEST_CASE_METHOD(Probed, "a shutdown goes on when the power service is killed or swapped in garage mode") {
  const std::string way = GENERATE("kill", "swap", "restart");
  CAPTURE(way);
  start_with(with_job(folder) + kSleepsUntilWoken + (way == "kill" ? kIsolatedPower : ""));
  CHECK(ctl({"power", "sleep", "--wake-after", "60"}).status == 0);
  CHECK(next_report() == "7,0");
  REQUIRE(eventually([&] { return read_file(folder / "go.runs").ok(); }));

  if (way == "kill") {
    ::kill(pid_of_isolated_power(*this), SIGKILL);
  } else if (way == "swap") {
    REQUIRE(ctl({"plugin", "swap", "power", built("lib/carhost/plugins/power/plugin.toml")}).status == 0);
  } else {
    REQUIRE(ctl({"plugin", "restart", "power"}).status == 0);
  }
  REQUIRE(eventually([&] {
    return ctl({"power", "history"}).out.find("going on from the stage PREPARE") != std::string::npos;
  }));
  folder.write("go", "");
  std::string report = next_report();
  if (report == "7,0") report = next_report();  // the successor's repetition
  CHECK(report == "2,60");
  CHECK(read_file(folder / "go.runs").value() == "\n");
  REQUIRE(falls_asleep(*this));
  CHECK(ctl({"system_sim", "wake"}).status == 0);
  CHECK(next_report() == "3,0");
  CHECK(next_report() == "6,0");
}

TEST_CASE_METHOD(
    Probed, "a power service that is killed right after any report leaves the vehicle waiting for nothing") {
  const auto [kind, fatal] =
      GENERATE(table<int, std::string>({{4, "7,0"}, {4, "2,0"}, {4, "3,0"}, {1, "7,0"}, {1, "5,0"}}));
  CAPTURE(kind, fatal);
  start_with(kIsolatedPower + "[config.system-sim]\nsleep_ms = 50\n");
  const int pid = pid_of_isolated_power(*this);
  request(1, kind);
  while (next_report() != fatal) continue;
  ::kill(pid, SIGKILL);
  REQUIRE(run_until([&] { return !contains(std::array{0, pid}, plugin("power").pid); }));

  const auto machine = [&] { return ctl({"--json", "system_sim", "get"}); };
  if (kind == 1) {
    CHECK(eventually([&] { return machine().json("/state") == "OFF"; }));
  } else {
    while (next_report() != "6,0") continue;
    CHECK(run_until([&] { return status().state == power::State::ON; }));
    CHECK(parse_integer(machine().json("/suspend_attempts")).value() <= 1);
  }
}

TEST_CASE_METHOD(Probed, "system-linux takes the car through sleep and power-off, on a sysfs of the test's") {
  folder.write("sys/power/state", "mem disk\n");
  folder.write("sys/class/backlight/panel/max_brightness", "255\n");
  folder.write("sys/class/backlight/panel/brightness", "255\n");
  folder.write("sys/class/backlight/panel/bl_power", "0\n");
  start_with(
      cat("[hal]\nsystem = ['system-linux']\n[config.system-linux]\nbackend = 'kernel'\nsysfs = "
          "'sys'\nprocfs = 'proc'\n",
          "bus = 'unix:path=", folder / "no-bus", "'\npower_off_command = ['cp', '",
          folder / "sys/class/backlight/panel/bl_power", "', '", folder / "off", "']\n"));
  CHECK(ctl({"test", "inject", "PER_DISPLAY_BRIGHTNESS", "0", "50"}).status == 0);
  CHECK(
      eventually([&] { return read_file(folder / "sys/class/backlight/panel/brightness").value() == "22"; }));

  CHECK(ctl({"power", "hibernate", "--now"}).status == 0);
  for (const char* expected : {"7,0", "9,0", "10,0", "6,0"}) CHECK(next_report() == expected);
  CHECK(read_file(folder / "sys/power/state").value() == "disk");
  CHECK(ctl({"power", "shutdown", "--now"}).status == 0);
  CHECK(eventually(
      [&] { return read_file(folder / "off").value_or("") == "4"; }));  // the display was dark by then
}

TEST_CASE_METHOD(Probed, "carctl power names what it cannot do") {
  start_with("[config.vehicle-sim]\nsuspend_support = 0\n");
  const Output refused = ctl({"power", "sleep"});
  CHECK(refused.status == 1);
  CHECK_THAT(refused.err, Contains("the vehicle does not support SLEEP"));
  CHECK_THAT(ctl({"power", "shutdown", "--wake-after", "5"}).err, Contains("no wake-up timer"));
  CHECK(ctl({"power", "sleep", "--wake-after", "soon"}).status == 2);
  const Output faulty = ctl({"power", "check", folder.write("p.xml", "\n<powerPolicy version='2'/>")});
  CHECK(faulty.status == 2);
  CHECK_THAT(faulty.err, Contains("p.xml:2: the version is 2"));
  CHECK(status().state == power::State::ON);
}
