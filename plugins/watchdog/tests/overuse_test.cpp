#include "support.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <random>

namespace {

/// A real process of the test's own, for the watchdog to end.
struct Child : Pinned {
  Child() {
    if (pid == 0) ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    while (pid == 0) ::pause();
    REQUIRE(pid > 0);
  }
  ~Child() {
    ::kill(pid, SIGKILL);
    ::waitpid(pid, nullptr, 0);
  }

  bool has_ended() const { return procfs::read_process(pid)->has_exited; }

  const int pid = ::fork();
};

struct Budgeted : Bench {
  using Garage = WatchPart<garage_mode::Provider, garage_mode::Activity>;
  using Screen = WatchPart<uxrestriction::Provider, uxrestriction::Restrictions, uxrestriction::Display>;
  using Windows = WatchPart<activity::Provider, activity::Tasks>;

  Budgeted() {
    car.declare(vehicle::prop::WATCHDOG_TERMINATED_PROCESS);
    game.program = "/opt/game/bin/game";
    game.uid = 1000;
    game.io = procfs::IoCounters{.written_bytes = 12345};
    proc.put(game);
    set_day(20000);
  }

  void start_with(std::int64_t mebibytes = 100) {
    const std::string xml = budget_xml("SYSTEM", states(mebibytes, mebibytes, mebibytes), kAlert);
    start(cat("overuse_configurations = ['", folder.write("system.xml", xml), "']\n",
              "[[apps]]\nname = 'game'\nprogram = '/opt/game'\n",
              "[[apps]]\nname = 'shell'\ncgroup = '/shell.service'\nuser = '7'\ncomponent = 'system'"));
    if (!events.handle) events.handle = service.watch_overuse(events.handler());
    rig.settle();
  }
  void set_day(int day) { rig.set_wall_time(day * 24h + 1h); }

  void write_now(std::int64_t mebibytes) {
    game.io->written_bytes += static_cast<std::uint64_t>(mebibytes * kMiB);
    proc.put(game);
  }
  /// The events up to the next collection.
  std::string write(std::int64_t mebibytes) {
    write_now(mebibytes);
    return after(20s);
  }
  std::string after(Duration time) {
    rig.advance(time);
    std::vector<OveruseKind> kinds;
    for (; told < events.events.size(); ++told) kinds.push_back(events.events[told].kind);
    return join(kinds, " ");
  }

  Usage usage(int days = 1) { return rig.wait(service.usage({days}))->packages.at(0); }
  void show(bool visible) {
    activity::Task window;
    window.pid = game.pid;
    window.visible = visible;
    windows.state.set({{window}});
    rig.settle();
  }
  void park() { screen.state.set({false, 0}); }
  void switch_display(bool on) { power.switch_component(power::Component::DISPLAY, on); }

  Child child;
  procfs::ProcessInfo game = procfs::read_process(child.pid).value();
  Garage& garage = neighbour<Garage>("garage-mode");
  Screen& screen = neighbour<Screen>("uxrestriction");
  Windows& windows = neighbour<Windows>("activity");
  testing::Recorder<OveruseEvent> events;
  std::size_t told = 0;
};

}  // namespace

TEST_CASE_METHOD(Budgeted, "there is one warning above 80 percent, and an overuse at 100") {
  const std::int64_t unit = GENERATE(1, 60);  // The second makes the budget 6000 MiB.
  start_with(100 * unit);
  CHECK(write(80 * unit).empty());
  CHECK(write(unit) == "WARNING");
  CHECK(write(unit).empty());
  CHECK(write(18 * unit) == "OVERUSE");
  const Usage reported = events.events.back().usage;
  CHECK(reported.overuses == 1);
  CHECK(reported.remaining == Budgets{100 * unit * kMiB, 0, 100 * unit * kMiB});
  CHECK(write(80 * unit).empty());
  CHECK(write(unit) == "WARNING");
  CHECK(usage().remaining.background == 19 * unit * kMiB);
}

TEST_CASE_METHOD(Budgeted, "the three budgets are separate, and change at once") {
  start_with();
  write_now(90);
  show(true);
  write_now(91);
  garage.state.set({true});
  rig.settle();
  CHECK(write(92) == "WARNING");
  CHECK(usage().written == Budgets{91 * kMiB, 90 * kMiB, 92 * kMiB});
}

TEST_CASE_METHOD(Budgeted,
                 "a marked app is left alone while driving, named when parked, and ended in the dark") {
  start_with();
  CHECK(write(250) == "OVERUSE");
  CHECK(usage().overuses == 2);
  CHECK(write(50) == "OVERUSE");
  switch_display(false);
  CHECK(after(1min).empty());
  switch_display(true);
  start_with();
  park();
  CHECK(after(1min) == "RECURRING");
  CHECK_FALSE(child.has_ended());
  switch_display(false);
  CHECK(after(1s) == "DISABLED");
  CHECK(rig.await_io([&] { return child.has_ended(); }));
  CHECK(usage().kills == 1);
  CHECK(reports().at(0).int32s == std::vector{2});

  const Child again;
  proc.remove(game.pid);
  game.pid = again.pid;
  game.start_ticks = procfs::read_process(again.pid)->start_ticks;
  game.io.emplace();
  switch_display(true);
  CHECK(write(0).empty());
  CHECK_FALSE(again.has_ended());
  SECTION("it is ended again if it comes back unseen") {
    after(21s);
    CHECK(rig.await_io([&] { return again.has_ended(); }));
    return;
  }
  SECTION("a window enables it") { show(true); }
  SECTION("so does the user") { CHECK(rig.wait(service.set_killable({"game", 1000, false}))); }
  SECTION("and a reset") { CHECK(rig.wait(service.reset_usage({"game"}))); }
  CHECK(after(1min) == "ENABLED");
  CHECK_FALSE(again.has_ended());
}

TEST_CASE_METHOD(Budgeted,
                 "garage mode disables an app ten seconds after its mark, but a reused pid is not hit") {
  game.start_ticks -= 1;
  proc.put(game);
  start_with();
  garage.state.set({true});
  rig.settle();
  CHECK(write(300) == "OVERUSE");
  CHECK(after(9s).empty());
  CHECK(after(1s) == "RECURRING DISABLED");
  after(1min);
  CHECK(incidents().empty());
  CHECK_FALSE(child.has_ended());
}

TEST_CASE_METHOD(Budgeted, "a user hears of an app only while in front") {
  user::User owner;
  owner.uid = 1000;
  users.state.set({{owner}});
  park();
  start_with();
  write(300);
  CHECK(after(1min).empty());
  owner.current = true;
  users.state.set({{owner}});
  CHECK(after(0s) == "RECURRING");
}

TEST_CASE_METHOD(Budgeted, "overuses recur within fourteen days, and count for one mark only") {
  const int gap = GENERATE(14, 15);
  park();
  start_with();
  write(200);
  set_day(20000 + gap);
  write(100);
  CHECK(after(10s) == (gap == 14 ? "RECURRING" : ""));
  if (gap == 15) return;
  switch_display(false);
  after(10s);
  switch_display(true);
  show(true);
  CHECK(write(200) == "ENABLED OVERUSE");
  CHECK(after(1min).empty());
}

TEST_CASE_METHOD(Budgeted, "programs and system apps are counted, but neither warned nor ended") {
  game.program = "/opt/gamester";
  game.cgroup = "/shell.service/worker";
  game.uid = GENERATE(7U, 8U);
  const std::string package = game.uid == 7 ? "shell" : game.program;
  garage.state.set({true});
  start_with();
  CHECK(write(90).empty());
  CHECK(write(900) == "OVERUSE");
  CHECK(after(1min).empty());
  CHECK(usage().package == package);
  CHECK(usage().killable == Killable::NEVER);
  CHECK(rig.wait(service.set_killable({package, game.uid, true})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(service.processes())->processes ==
        std::vector<Process>{{game.pid, game.uid, game.name, game.program, package}});
  CHECK_FALSE(child.has_ended());
}

TEST_CASE_METHOD(Budgeted, "a refusal to be killed drops the mark, and lasts ninety days") {
  garage.state.set({true});
  start_with();
  REQUIRE(rig.wait(service.set_killable({"game", std::nullopt, false})));
  write(300);
  CHECK(after(1min).empty());
  REQUIRE(rig.wait(service.set_killable({"game", 1000, true})));
  CHECK(usage().killable == Killable::YES);
  CHECK(after(1min).empty());
  REQUIRE(rig.wait(service.set_killable({"game", std::nullopt, false})));
  start_with();
  for (const int days : {89, 90}) {
    set_day(20000 + days);
    write(1);
    CHECK(usage().killable == (days == 89 ? Killable::NO : Killable::YES));
  }
}

TEST_CASE_METHOD(Budgeted, "history is kept for thirty days, and shown only with writes today") {
  start_with();
  for (int day = 0; day < 35; ++day) {
    set_day(20000 + day);
    write(1);
  }
  start_with();
  for (const int days : {1, 3, 7, 15, 30}) CHECK(usage(days).written.background == days * kMiB);
  CHECK(rig.stored().size() == 30);
  CHECK(rig.wait(service.usage({31})).code() == Code::INVALID_ARGUMENT);
  set_day(20035);
  CHECK(rig.wait(service.usage({30}))->packages.empty());
}

TEST_CASE_METHOD(Budgeted, "counts are stored seldom, but before a sleep, and again after a full disk") {
  start_with();
  write(1);
  CHECK(rig.stored().empty());
  rig.fail_commits(true);
  after(15min);
  rig.fail_commits(false);
  SECTION("in time") { after(15min); }
  SECTION("before a sleep") { enter(power::State::SUSPEND_ENTER); }
  rig.crash();
  start_with();
  CHECK(usage().written.background == kMiB);
}

TEST_CASE_METHOD(Budgeted, "busy disks bring the collection forward") {
  proc.put_disk({});
  start_with();
  after(10s);
  write_now(100);
  const std::uint64_t sectors_short = GENERATE(0U, 1U);
  proc.put_disk({10 * kMiB - 512 * sectors_short});
  CHECK(after(5s) == (sectors_short == 0 ? "OVERUSE" : ""));
}

TEST_CASE_METHOD(Budgeted, "an app hears of its own package alone") {
  proc.put({.pid = ::getpid(), .program = "/opt/game/bin/helper"});
  start_with();
  const Proxy own(rig.client("", 1000));
  const Proxy other(rig.client("", 1001));
  testing::Recorder<OveruseEvent> heard;
  heard.handle = own.watch_own_overuse(heard.handler());
  const Handle not_for_it = other.watch_own_overuse(heard.handler());
  write(100);
  CHECK(heard.events.size() == 1);
  CHECK(rig.wait(own.own_usage({}))->overuses == 1);
  CHECK(rig.wait(other.own_usage({})).code() == Code::NOT_FOUND);
  CHECK(rig.wait(other.usage({})).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(Budgeted, "however writes and restarts fall, overuses are the bytes over the threshold") {
  std::mt19937 random(7);
  start_with(5000);
  std::int64_t total = 0;
  for (int step = 0; step < 60; ++step) {
    const auto mebibytes = static_cast<std::int64_t>(1 + random() % 7000);
    total += mebibytes;
    write_now(mebibytes);
    random() % 4 == 0 ? start_with(5000) : rig.advance(20s);
    REQUIRE(usage().overuses == total / 5000);
  }
}
