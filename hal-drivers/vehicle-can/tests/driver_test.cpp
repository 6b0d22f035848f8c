#include "tests/support.hpp"

#include <carhost/interfaces/bus_health.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/driver.hpp>
#include <carhost/vehicle/text.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

namespace carhost::can {
namespace {
using bus_health::BusState;

/// The adapter's end of a pseudo-terminal, which the driver finds under `path`.
class Adapter {
 public:
  explicit Adapter(std::string path)
      : path_(std::move(path)), master_(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK)) {
    std::array<char, 64> name{};
    REQUIRE((::unlockpt(master_.get()) == 0 && ::ptsname_r(master_.get(), name.data(), name.size()) == 0));
    REQUIRE(::symlink(name.data(), path_.c_str()) == 0);
  }
  ~Adapter() { ::unlink(path_.c_str()); }

  void write(std::string_view text) const {
    REQUIRE(::write(master_.get(), text.data(), text.size()) == std::ssize(text));
  }
  /// All that the driver has written so far.
  const std::string& heard() {
    std::array<char, 4096> buffer{};
    const ssize_t count = ::read(master_.get(), buffer.data(), buffer.size());
    if (count > 0) heard_.append(buffer.data(), static_cast<std::size_t>(count));
    return heard_;
  }

 private:
  std::string path_;
  Fd master_;
  std::string heard_;
};

struct Bench {
  Bench() {
    folder.write("car.dbc", kTestDbc);
    folder.write("map.toml", R"(dbc = "car.dbc"
[[read]]
property = "GEAR_SELECTION"
signal = "Gear"
values = { 0 = "park", 1 = "reverse", 3 = "drive" }
[[write]]
property = "HVAC_FAN_SPEED"
area = "ROW_1_LEFT"
signal = "Fan"
[message.CLIMATE_REQUEST]
counter = "Count"
fill = { Left = 20, Right = 20, Sum = 0 }
period_ms = 100)");
  }

  Status start(const std::string& bus) {
    CARHOST_TRY(rig.start_plugin("bus-health"));
    CARHOST_TRY(rig.start(
        cat("[[buses]]\nname = 'body'\nbatch_ms = 0\nmapping = '", folder / "map.toml", "'\n", bus)));
    events.handle = hal.events(events.handler());
    CARHOST_TRY(rig.wait(hal.subscribe({vehicle::prop::GEAR_SELECTION, {{0}}})));
    rig.complete_startup();
    rig.settle();
    return {};
  }
  Status replay(std::string_view log, const std::string& more = {}) {
    return start(cat("replay = '", folder.write("a.log", log), "'\n", more));
  }
  Status set_fan(int speed) {
    return rig.wait(hal.set(vehicle::make_value(vehicle::prop::HVAC_FAN_SPEED, speed, 1)));
  }
  std::string gears() const {
    std::vector<std::string> names;
    for (const vehicle::Value& value : events.events) names.push_back(vehicle::format_value(value));
    return join(names, " ");
  }
  bus_health::BusSample bus() {
    rig.settle();
    return rig.wait(bus_health::Proxy(rig.client()).buses())->buses.at(0);
  }

  testing::TempDir folder;
  const std::string serial = cat("slcan = '", folder / "tty", "'\n");
  testing::Rig rig;
  hal::vehicle::Proxy hal{rig.neighbour()};
  testing::Recorder<vehicle::Value> events;
};

TEST_CASE_METHOD(Bench, "a log plays in its own time, and its values expire after it") {
  REQUIRE(replay("(50.0) a 100#000000\n(50.3) b 100#000001\nrubbish\n(50.4) a 100#000003\n",
                 "replay_channel = 'a'"));
  rig.advance(399ms);
  CHECK(gears() == "GEAR_PARK");
  rig.advance(1ms);
  CHECK(gears() == "GEAR_PARK GEAR_DRIVE");
  CHECK(bus().state == BusState::ENDED);
  CHECK_THAT(rig.log(), Catch::Contains("a.log:3: "));
  rig.advance(500ms);
  CHECK(gears() == "GEAR_PARK GEAR_DRIVE UNAVAILABLE");
}

TEST_CASE_METHOD(Bench, "a log at full speed needs no time, and loses no change") {
  REQUIRE(replay("(0) a 100#000000\n(900) a 100#000001\n(1800) a 100#000003\n", "replay_speed = 0"));
  CHECK(gears() == "GEAR_PARK GEAR_REVERSE GEAR_DRIVE");
}

TEST_CASE_METHOD(Bench, "a log can wait, and loop") {
  REQUIRE(replay("(0) a 100#000000\n(0.1) a 100#000001\n", "replay_loop = true\nreplay_delay_ms = 1000"));
  rig.advance(999ms);
  CHECK(gears().empty());
  rig.advance(151ms);
  CHECK(gears() == "GEAR_PARK GEAR_REVERSE GEAR_PARK");
}

TEST_CASE_METHOD(Bench, "bus-off withdraws the values at once, until the controller restarts") {
  REQUIRE(replay(
      "(0) a 100#000000\n(0.1) a 20000040#0000000000000000\n(0.2) a 20000100#0000000000000000\n(9) a 100#"));
  rig.advance(100ms);
  CHECK(gears() == "GEAR_PARK UNAVAILABLE");
  CHECK(bus().state == BusState::BUS_OFF);
  rig.advance(100ms);
  CHECK(bus().state == BusState::UP);
  CHECK(bus().error_frames == 1);
}

TEST_CASE_METHOD(Bench, "a missing adapter is reported and retried, and so is one that goes") {
  REQUIRE(start(serial + "writable = ['CLIMATE_REQUEST']"));
  CHECK(bus().state == BusState::DOWN);
  CHECK_THAT(bus().cause, Catch::Contains("tty: No such file"));
  CHECK_THAT(set_fan(3).error().message, Catch::Contains("bus body is DOWN"));
  for (int visit = 0; visit < 2; ++visit) {
    events.events.clear();
    {
      Adapter adapter(folder / "tty");
      rig.advance(3s);
      REQUIRE(rig.await_io([&] { return adapter.heard() == "\rC\rS6\rO\r"; }));
      adapter.write("t1003000003\r");
      REQUIRE(rig.await_io([&] { return gears() == "GEAR_DRIVE"; }));
      REQUIRE(set_fan(3));
    }
    REQUIRE(rig.await_io([&] { return gears() == "GEAR_DRIVE UNAVAILABLE"; }));
    CHECK_THAT(bus().cause, Catch::Contains("the adapter is gone"));
  }
}

TEST_CASE_METHOD(Bench, "a cyclic message is sent from its first set on, with a rolling counter") {
  Adapter adapter(folder / "tty");
  REQUIRE(start(serial + "writable = ['CLIMATE_REQUEST']"));
  rig.advance(1s);
  CHECK(set_fan(8).code() == Code::INVALID_ARGUMENT);
  REQUIRE(set_fan(3));
  rig.advance(200ms);
  CHECK(rig.await_io(
      [&] { return adapter.heard() == "\rC\rS6\rO\rt20052828030000\rt20052828030100\rt20052828030200\r"; }));
}

TEST_CASE_METHOD(Bench, "nothing is sent unless the manifest allows it") {
  Adapter adapter(folder / "tty");
  REQUIRE(start(serial));
  CHECK_FALSE(set_fan(3));
  rig.advance(30s);
  rig.stop();
  CHECK(rig.await_io([&] { return adapter.heard() == "\rC\rS6\rO\rC\r"; }));
}

TEST_CASE_METHOD(Bench, "settings that contradict each other fail the start") {
  const auto [settings, cause] = GENERATE(table<std::string, std::string>({
      {"", "exactly one of"},
      {"interface = 'can0'\nreplay = '/a'", "exactly one of"},
      {"replay = '/a'\nobd = true", "do not go with replay"},
      {"slcan = '/a'\nbitrate = 1", "no bit rate 1"},
      {"slcan = '/a'\nobd_clear = true", "needs obd"},
      {"slcan = '/a'\nwritable = ['MOTION']", "no [[write]]"},
  }));
  CHECK_THAT(start(settings).error().message, Catch::Contains("bus body") && Catch::Contains(cause));
}
}  // namespace
}  // namespace carhost::can
