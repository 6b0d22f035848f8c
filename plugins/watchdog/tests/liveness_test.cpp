#include "support.hpp"

#include <pthread.h>

#include <array>

namespace {

struct Watched : Bench {
  Watched() { car.declare(vehicle::prop::WATCHDOG_TERMINATED_PROCESS); }

  void enrol(Timeout timeout) {
    pings.handle = service.pings({timeout}, pings.handler(), pings.options());
    rig.settle();
  }
  /// The time until the client is told that it will be ended.
  Duration time_left() {
    const Duration from = rig.now();
    REQUIRE(rig.advance_until([&] { return pings.end.has_value(); }, 1min));
    CHECK(pings.events.back().terminating);
    return rig.now() - from;
  }
  void beat(std::int64_t value) {
    car.publish(vehicle::prop::VHAL_HEARTBEAT, value);
    rig.settle();
  }

  testing::Recorder<Ping> pings;
};

}  // namespace

TEST_CASE_METHOD(Watched, "a silent client is pinged after one period, and reported after two") {
  const auto [timeout, period] = GENERATE(
      table<Timeout, Duration>({{Timeout::CRITICAL, 3s}, {Timeout::MODERATE, 6s}, {Timeout::NORMAL, 12s}}));
  start();
  enrol(timeout);
  rig.advance(period - 1ms);
  CHECK(pings.events.empty());
  rig.advance(1ms);
  CHECK(pings.events.at(0).id > 0);
  CHECK(time_left() == period);
  rig.advance(1s);
  CHECK(reports().at(0).int32s == std::vector{1});
  CHECK_THAT(reports()[0].text, Contains("watchdog-test"));
  CHECK_THAT(incidents().at(0).outcome, Contains("not killed"));
  std::array<char, 16> name{};
  REQUIRE(::pthread_getname_np(::pthread_self(), name.data(), name.size()) == 0);
  CHECK_THAT(incidents()[0].threads, Contains(cat("thread ", ::getpid(), " '", name.data(), "': state R")));
}

TEST_CASE_METHOD(Watched, "a NORMAL client has ten of its twelve seconds") {
  start();
  enrol(Timeout::NORMAL);
  rig.advance(22s);
  CHECK(rig.wait(service.answer({pings.events.at(0).id})));
  rig.advance(13s);
  CHECK(rig.wait(service.answer({pings.events.at(1).id})).code() == Code::INVALID_ARGUMENT);
  CHECK(time_left() == 1s);
}

TEST_CASE_METHOD(Watched, "only the client itself can answer, and only with this round's id") {
  start();
  enrol(Timeout::CRITICAL);
  rig.advance(3s);
  CHECK(rig.wait(service.answer({pings.events.at(0).id})));
  rig.advance(3s);
  CHECK(rig.wait(service.answer({pings.events[0].id})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(Proxy(rig.client()).answer({pings.events.at(1).id})).code() == Code::INVALID_ARGUMENT);
  CHECK(time_left() == 3s);
}

TEST_CASE_METHOD(Watched,
                 "the helper answers while the app is healthy, also twice over and after a restart") {
  start();
  bool is_healthy = true;
  int warnings = 0;
  Bus& app = rig.client("USE_CAR_WATCHDOG", ::getuid());
  const Handle first = keep_alive(app, Timeout::CRITICAL, {[&] { return is_healthy; }, [&] { ++warnings; }});
  const Handle second = keep_alive(app, Timeout::CRITICAL);
  rig.advance(1min);
  start();
  rig.advance(1min);
  CHECK(reports().empty());
  is_healthy = false;
  rig.advance(1min);
  CHECK(warnings == 1);
  CHECK(reports().size() == 1);
}

TEST_CASE_METHOD(Watched, "some silences are no failure") {
  start();
  Bus& app = rig.client("USE_CAR_WATCHDOG", ::getuid());
  pings.handle = Proxy(app).pings({Timeout::CRITICAL}, pings.handler());
  rig.advance(4s);
  REQUIRE(pings.events.size() == 1);
  SECTION("the client dies") { rig.disconnect(app); }
  SECTION("it unregisters") { pings.handle.reset(); }
  SECTION("its user is stopped") {
    user::User stopped;
    stopped.uid = ::getuid();
    users.state.set({{stopped}});
  }
  rig.advance(1min);
  CHECK(reports().empty());
  CHECK(incidents().empty());
}

TEST_CASE_METHOD(Watched, "checks pause from SHUTDOWN_PREPARE until ON, and open pings are forgotten") {
  beat(3000);
  start();
  enrol(Timeout::CRITICAL);
  rig.advance(3s);
  enter(power::State::SHUTDOWN_PREPARE);
  rig.advance(30min);
  enter(power::State::SUSPEND_EXIT);
  rig.advance(30min);
  enter(power::State::ON);
  beat(1);
  rig.advance(3s);
  CHECK(incidents().empty());
  CHECK(time_left() == 3s);
}

TEST_CASE_METHOD(Watched, "a program that hangs again and again has one record, which is stored") {
  start();
  for (int i = 0; i < 5; ++i) {
    enrol(Timeout::CRITICAL);
    rig.advance(7s);
  }
  CHECK(reports().size() == 5);
  CHECK(incidents().at(0).repeats == 4);
  start();
  CHECK(incidents().size() == 1);
}

TEST_CASE_METHOD(Watched, "one period can replace all three") {
  start("check_period_s = 20\nend_processes = false");
  enrol(Timeout::CRITICAL);
  CHECK(time_left() == 40s);
  rig.advance(1s);
  CHECK_THAT(incidents().at(0).outcome, Contains("spared"));
}

TEST_CASE_METHOD(Watched,
                 "a caller cannot register another user's process, and a silent plugin is restarted") {
  start();
  pings.handle = Proxy(rig.client("*", ::getuid() + 1)).pings({}, pings.handler(), pings.options());
  const Handle plugin = keep_alive(rig.neighbour(), Timeout::CRITICAL, {[] { return false; }});
  rig.advance(6s);
  CHECK(pings.end.value().code() == Code::NOT_PERMITTED);
  CHECK(host.restarted == std::vector<std::string>{"neighbour"});
}

TEST_CASE_METHOD(Watched, "the vehicle hears of the uptime at the start, and then every three seconds") {
  car.declare(vehicle::prop::WATCHDOG_ALIVE);
  start();
  const std::int64_t start_ms = rig.now() / 1ms;
  rig.advance(7s);
  std::vector<std::int64_t> sent;
  for (const vehicle::Value& set : car.sets_of(vehicle::prop::WATCHDOG_ALIVE))
    sent.push_back(set.int64s.at(0) - start_ms);
  CHECK(sent == std::vector<std::int64_t>{0, 3000, 6000});
  CHECK(host.restarted.empty());
}

TEST_CASE_METHOD(Watched, "a failed heartbeat restarts the driver once") {
  car.declare(vehicle::prop::VHAL_HEARTBEAT);
  start();
  SECTION("it never begins") { rig.advance(4100ms); }
  SECTION("it begins") {
    for (const int value : {3000, 6000}) {
      rig.advance(3s);
      beat(value);
    }
    rig.advance(3999ms);
    CHECK(host.restarted.empty());
    SECTION("and stands still") { beat(6000); }
    SECTION("and falls silent") { rig.advance(101ms); }
  }
  CHECK(host.restarted == std::vector<std::string>{"vehicle-can"});
  rig.advance(1min);
  CHECK(host.restarted.size() == 1);
  CHECK(incidents().at(0).reason == Reason::NO_HEARTBEAT);
  CHECK(reports().empty());
}

TEST_CASE_METHOD(Watched, "a driver that is known to be away is not restarted, nor one of several by guess") {
  host.drivers.emplace_back("vehicle-sim");
  beat(9000);
  start();
  car.set_driver_down(true);
  rig.advance(1min);
  car.set_driver_down(false);
  rig.settle();
  CHECK(incidents().empty());
  rig.advance(5s);
  CHECK_THAT(incidents().at(0).outcome, Contains("heartbeat_driver"));
  start("heartbeat_driver = 'vehicle-sim'\nheartbeat_window_ms = 9000");
  rig.advance(9s);
  CHECK(host.restarted.empty());
  rig.advance(2s);
  CHECK(host.restarted == std::vector<std::string>{"vehicle-sim"});
}
