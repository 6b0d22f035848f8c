#include "cache.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/interfaces/location.hpp>
#include <carhost/testing/power_bench.hpp>

#include <sys/stat.h>

using namespace carhost;
using namespace carhost::location;
using position::Fix;

namespace {

constexpr Duration kDay = 24h * 20000;
constexpr Duration kAfternoon = kDay + 13h + 45min;

struct FakeGnss final : Plugin<hal::gnss::Provider> {
  using Plugin::Plugin;
  Async<void> watch(Caller, Stream<hal::gnss::Reception> stream) override {
    return reception.add(std::move(stream));
  }
  Async<void> inject(Caller, Fix fix) override {
    injected.push_back(std::move(fix));
    return refuses ? unavailable("not now") : Status();
  }

  Published<hal::gnss::Reception> reception{{true, true, {}}};
  std::vector<Fix> injected;
  bool refuses = false;
};

struct FakeDriving final : Plugin<drivingstate::Provider> {
  using Plugin::Plugin;
  Async<drivingstate::DrivingState> get(Caller) override { return state.get(); }
  Async<void> watch(Caller, Stream<drivingstate::DrivingState> stream) override {
    return state.add(std::move(stream));
  }

  Published<drivingstate::DrivingState> state{{drivingstate::State::PARKED}};
};

struct Located : testing::PowerBench {
  Located() {
    rig.set_wall_time(kAfternoon);
    start_power();
    // A fake of the same id shares the plugin's data folder, and so can tell where it is.
    path = rig.add<Plugin<>>("location").context().data_dir() + "/location_cache.json";
  }

  void start_with_file(Duration age) {
    REQUIRE(write_cache(
        path,
        {.provider = "gps", .latitude = 48, .longitude = 11, .time_ms = (kDay - age) / 1ms, .accuracy = 5}));
    REQUIRE(rig.start());
    rig.settle();
  }
  void drive(drivingstate::State state) {
    driving.state.set({state});
    rig.settle();
  }
  void receive(const std::optional<Fix>& fix) {
    gnss.reception.set({true, true, fix});
    rig.settle();
  }
  bool has_file() const { return read_file(path).ok(); }
  Location location() { return rig.wait(locator.get()).value(); }

  FakeGnss& gnss = rig.add<FakeGnss>("gnss");
  FakeDriving& driving = rig.add<FakeDriving>("drivingstate");
  Proxy locator{rig.client()};
  std::string path;
  const Fix live{.provider = "gps",
                 .latitude = 1.5,
                 .longitude = -2.5,
                 .time_ms = kAfternoon / 1ms,
                 .speed = 3,
                 .accuracy = 4};
};

}  // namespace

TEST_CASE_METHOD(Located, "a shutdown saves the last fix, with only its day, for its owner alone") {
  REQUIRE(rig.start());
  receive(live);
  CHECK(location() == Location{true, Source::LIVE, live});
  receive({});
  CHECK(location().source == Source::LAST_KNOWN);
  std::string at_flush;
  disk.on_flush = [&]() -> Async<void> {
    at_flush = read_file(path).value_or("");
    return {};
  };
  request(1, 1);
  CHECK(at_flush == cat(R"({"accuracy":4.0,"captureTime":)", kDay / 1ms,
                        R"(,"latitude":1.5,"longitude":-2.5,"provider":"gps","speed":3.0})"));
  struct stat info {};
  REQUIRE(::stat(path.c_str(), &info) == 0);
  CHECK((info.st_mode & 0777) == 0600);
  CHECK_THAT(take_reports(), Catch::EndsWith("7 5"));
}

TEST_CASE_METHOD(Located, "a recent fix is restored with the present time, and its file is kept as it is") {
  start_with_file(24h * 2);
  const std::string before = read_file(path).value();
  REQUIRE(gnss.injected.size() == 1);
  CHECK(gnss.injected[0].time_ms == kAfternoon / 1ms);
  CHECK(location() == Location{true, Source::RESTORED, gnss.injected[0]});
  request(1, 1);
  CHECK(read_file(path).value() == before);
  CHECK(rig.wait(Proxy(rig.client("CAR_POWER")).get()).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(Located, "an old fix is erased") {
  start_with_file(24h * 31);
  CHECK_FALSE(has_file());
  CHECK(gnss.injected.empty());
  CHECK_FALSE(location().fix);
}

TEST_CASE_METHOD(Located, "what the file lacks, or has wrong, gives no position") {
  const auto [text, kept, logged] = GENERATE(table<std::string, bool, std::string>({
      {R"({"provider":"gps","latitude":1,"longitude":2,"accuracy":3,"other":[]})", false, ""},
      {R"({"provider":"gps","latitude":1,"longitude":2,"captureTime":9e12})", true, ""},
      {R"({"latitude":91,"longitude":2})", true, "location_cache.json: 'latitude' must be"},
      {"{\n\"latitude\":48.123,,", true, "location_cache.json:2: not valid JSON"},
      {"[]", true, "'latitude' must be"},
  }));
  REQUIRE(write_file(path, text));
  REQUIRE(rig.start());
  CHECK_FALSE(location().fix);
  CHECK(has_file() == kept);
  CHECK_THAT(rig.log(), Catch::Contains(logged) && !Catch::Contains("48.123"));
}

TEST_CASE_METHOD(Located, "moving erases the saved fix, and idling does not") {
  const bool moving = GENERATE(true, false);
  drive(moving ? drivingstate::State::MOVING : drivingstate::State::IDLING);
  start_with_file(24h);
  CHECK(has_file() == !moving);
  CHECK(location().fix.has_value() == !moving);
}

TEST_CASE_METHOD(Located, "moving erases it again after every kind of return") {
  const int kind = GENERATE(2, 6, 3);
  REQUIRE(rig.start());
  drive(drivingstate::State::MOVING);
  receive(live);
  drive(drivingstate::State::PARKED);
  request(1, kind);
  request(kind == 3 ? 2 : 3);
  system.resume();
  rig.settle();
  CHECK(has_file());
  drive(drivingstate::State::MOVING);
  CHECK_FALSE(has_file());
}

TEST_CASE_METHOD(Located,
                 "an injection waits for the receiver, and is tried eleven times in eleven seconds") {
  gnss.refuses = true;
  gnss.reception.set({false, true, {}});
  start_with_file(24h);
  rig.advance(1min);
  CHECK(gnss.injected.empty());
  receive({});
  rig.advance(1h);
  REQUIRE(gnss.injected.size() == 11);
  CHECK(gnss.injected[1].time_ms - gnss.injected[0].time_ms == 200);
  CHECK(gnss.injected[10].time_ms - gnss.injected[0].time_ms == 11000);
}

TEST_CASE_METHOD(Located, "switching location off forgets all, and lasts") {
  start_with_file(24h);
  receive(live);
  REQUIRE(rig.wait(locator.set_enabled({false})));
  CHECK_FALSE(has_file());
  REQUIRE(rig.start());
  CHECK(location() == Location{false, Source::NONE, {}});
  CHECK(gnss.reception.watcher_count() == 0);
  request(1, 3);
  request(2);
  request(0);
  CHECK_FALSE(has_file());
  REQUIRE(rig.wait(locator.set_enabled({true})));
  rig.settle();
  CHECK(location().source == Source::LIVE);
}

TEST_CASE_METHOD(Located, "the receiver rests while the policy says so, unless that is switched off") {
  const bool follow = GENERATE(true, false);
  REQUIRE(rig.start(cat("follow_power_policy = ", follow)));
  request(1, 2);
  CHECK(gnss.reception.watcher_count() == (follow ? 0 : 1));
  request(2);
  request(0);
  CHECK(gnss.reception.watcher_count() == 1);
}
