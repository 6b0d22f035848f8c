// The driver and vehicle-server, joined by a real socket.
#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/remote_vehicle/endpoint.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::remote_vehicle {
namespace {
namespace prop = vehicle::prop;
using vehicle::StatusCode;

constexpr vehicle::Property<std::int64_t> kSecret{0x21500001};

struct Joined {
  Joined() {
    vehicle::Config fan = vehicle::default_config(prop::HVAC_FAN_SPEED, {1, 4});
    for (vehicle::AreaConfig& area : fan.areas) area.max_int = 7;
    car.declare(fan);
    car.publish(prop::HVAC_FAN_SPEED, 2, 1);
    car.publish(prop::PERF_VEHICLE_SPEED, 12.5F);
    car.publish(prop::DOOR_LOCK, true, 1);
    car.publish(prop::HW_KEY_INPUT, {0, 3, 0});
  }

  void join(const std::string& exposure) {
    REQUIRE(rig.start_plugin("vehicle-server", address + exposure));
    REQUIRE(rig.start(address));
    descriptions.handle = hal.describe(descriptions.handler());
    events.handle = hal.events(events.handler());
    REQUIRE(rig.await_io([&] { return online(); }));
  }
  bool online() const { return !descriptions.events.empty() && descriptions.events.back().offline.empty(); }
  void await_reconnection() {
    REQUIRE(rig.await_io([&] { return !online(); }));
    rig.advance(100ms);
    REQUIRE(rig.await_io([&] { return online(); }));
  }
  template <class T>
  Result<T> await(Async<T> work) {
    REQUIRE(rig.await_io([&] { return work.ready(); }));
    return work.take();
  }
  bool hears(const std::string& text) {
    return rig.await_io([&] { return carhost::join(events.events).find(text) != std::string::npos; });
  }
  std::string exposed() const {
    std::vector<std::string> parts;
    for (const vehicle::Config& config : descriptions.events.back().configs) {
      parts.push_back(cat(vehicle::property_name(config), ' ', config.access));
    }
    return carhost::join(parts);
  }

  testing::TempDir folder;
  const std::string address = cat("address = 'unix:", folder / "socket", "'\n");
  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  hal::vehicle::Proxy hal{rig.neighbour()};
  testing::Recorder<hal::vehicle::Description> descriptions;
  testing::Recorder<vehicle::Value> events;
};

TEST_CASE_METHOD(Joined, "get, set and changes cross, with the vehicle's own refusals") {
  join("readable = ['*']\nwritable = ['HVAC_FAN_SPEED']");
  CHECK(await(hal.get({prop::PERF_VEHICLE_SPEED}))->floats == std::vector{12.5F});
  REQUIRE(await(hal.set(vehicle::make_value(prop::HVAC_FAN_SPEED, 5, 4))));
  CHECK(to_text(car.sets.at(0)) == "HVAC_FAN_SPEED in ROW_1_RIGHT = 5");
  car.publish(prop::HVAC_FAN_SPEED, 6, 1);
  CHECK(hears("HVAC_FAN_SPEED in ROW_1_LEFT = 6"));

  CHECK(vehicle::status_of(await(hal.set(vehicle::make_value(prop::HVAC_FAN_SPEED, 8, 4))).error()) ==
        StatusCode::INVALID_ARG);
  car.on_set = [](const vehicle::Value&) {
    return vehicle::refusal(StatusCode::NOT_AVAILABLE_SAFETY, "no", 0x8123);
  };
  CHECK(await(hal.set(vehicle::make_value(prop::HVAC_FAN_SPEED, 1, 4))).error().detail ==
        static_cast<int>(0x8123000A));
}

TEST_CASE_METHOD(Joined, "the server exposes only what it is told to") {
  join("readable = ['door_lock', 'DOOR_LOK']\nwritable = ['HVAC_FAN_SPEED']");
  CHECK(exposed() == "HVAC_FAN_SPEED WRITE, DOOR_LOCK READ");
  CHECK_THAT(rig.log(), Catch::Contains("not exposed") && Catch::Contains("DOOR_LOK"));
  CHECK(vehicle::status_of(await(hal.get({prop::PERF_VEHICLE_SPEED})).error()) == StatusCode::INVALID_ARG);
  CHECK(vehicle::status_of(await(hal.get({prop::HVAC_FAN_SPEED, 1})).error()) == StatusCode::ACCESS_DENIED);
  CHECK(vehicle::status_of(await(hal.set(vehicle::make_value(prop::DOOR_LOCK, false, 1))).error()) ==
        StatusCode::ACCESS_DENIED);
  CHECK_FALSE(await(hal.subscribe({prop::PERF_VEHICLE_SPEED, {{0, 10}}})));
  CHECK(car.sets.empty());
  CHECK(car.subscriptions(prop::HVAC_FAN_SPEED).empty());
  CHECK_THAT(await(hal.debug({.arguments = {"--set"}}))->text, Catch::StartsWith("carhost vehicle-server"));
}

TEST_CASE_METHOD(Joined, "a star leaves out what no app may have, and a key that is named is not repeated") {
  car.declare(
      {.property = kSecret, .access = vehicle::Access::READ_WRITE, .name = "SECRET", .read_permission = "-"});
  SECTION("star") {
    join("readable = ['*']");
    CHECK(exposed() == "PERF_VEHICLE_SPEED READ, HVAC_FAN_SPEED READ, DOOR_LOCK READ");
  }
  SECTION("named") {
    join("readable = ['HW_KEY_INPUT', 'SECRET']");
    CHECK(descriptions.events.back().configs.at(1).read_permission == "-");
    car.publish(prop::HW_KEY_INPUT, {1, 3, 0});
    REQUIRE(rig.await_io([&] { return !events.events.empty(); }));
    CHECK(events.events[0].int32s == std::vector{1, 3, 0});
  }
}

TEST_CASE_METHOD(Joined, "samples are taken at the rate asked for, and only while they are wanted") {
  join("readable = ['*']");
  const auto subscriptions = [&] { return car.subscriptions(prop::PERF_VEHICLE_SPEED); };
  CHECK(subscriptions().empty());
  REQUIRE(await(hal.subscribe({prop::PERF_VEHICLE_SPEED, {{0, 20, 0.1F}}})));
  CHECK(hears("PERF_VEHICLE_SPEED = 12.5"));
  CHECK(subscriptions() == std::vector{vehicle::Subscription{prop::PERF_VEHICLE_SPEED, {0}, 20, 0.1F}});
  SECTION("the demand ends") { REQUIRE(await(hal.subscribe({prop::PERF_VEHICLE_SPEED}))); }
  SECTION("the stream of events ends") { events.handle.reset(); }
  SECTION("the client dies") { rig.crash(); }
  CHECK(rig.await_io([&] { return subscriptions().empty(); }));
}

TEST_CASE_METHOD(Joined, "values get this host's time, and a reply that an event overtook gives way to it") {
  join("readable = ['*']");
  const Promise<vehicle::Value> reply;
  car.on_get = [reply](const vehicle::Value&) { return reply.async(); };
  Async<vehicle::Value> slow_get = hal.get({prop::HVAC_FAN_SPEED, 1});
  rig.settle();
  const vehicle::Value newer{prop::HVAC_FAN_SPEED, 1, {}, Duration(900h).count(), {6}};
  car.publish(newer);
  REQUIRE(hears("= 6"));
  const vehicle::Value heard = events.events.back();
  CHECK(Duration(heard.timestamp_ns) - rig.now() < 1ms);
  reply.resolve(vehicle::Value{prop::HVAC_FAN_SPEED, 1, {}, 5, {2}});
  CHECK(*await(std::move(slow_get)) == heard);
  car.on_get = {};
  CHECK(*await(hal.get({prop::HVAC_FAN_SPEED, 1})) == heard);
}

TEST_CASE_METHOD(Joined, "the driver is offline while the server is away, and learns of new properties") {
  join("readable = ['*']");
  rig.crash("vehicle-server");
  REQUIRE(rig.await_io([&] { return !online(); }));
  CHECK(await(hal.get({prop::PERF_VEHICLE_SPEED})).code() == Code::UNAVAILABLE);
  REQUIRE(rig.start_plugin("vehicle-server", address + "readable = ['*']"));
  await_reconnection();
  car.publish(prop::NIGHT_MODE, true);
  await_reconnection();
  CHECK_THAT(exposed(), Catch::Contains("NIGHT_MODE"));
}

TEST_CASE_METHOD(Joined, "a call that the server does not answer has a deadline") {
  REQUIRE(rig.start_plugin("vehicle-server", address + "readable = ['*']"));
  REQUIRE(rig.start(address + "timeout_ms = 1000"));
  const Promise<vehicle::Value> never;
  car.on_get = [never](const vehicle::Value&) { return never.async(); };
  CHECK(await(hal.get({prop::PERF_VEHICLE_SPEED})).code() == Code::TIMED_OUT);
}

TEST_CASE_METHOD(Joined, "a server that exposes nothing, or cannot listen, fails to start") {
  CHECK_THAT(rig.start_plugin("vehicle-server", address).error().message,
             Catch::Contains("nothing is exposed"));
  CHECK_THAT(
      rig.start_plugin("vehicle-server", cat("readable = ['*']\naddress = 'unix:", folder / "no/socket'"))
          .error()
          .message,
      Catch::Contains("cannot listen on"));
}

TEST_CASE("plain text is for addresses that stay on the machine, unless it is allowed") {
  for (const char* local :
       {"127.0.0.1:1", "127.8.8.8:65535", "localhost:5", "[::1]:5", "unix:/a", "vsock:3:5", "vsock:any:5"}) {
    CHECK(make_endpoint({local}));
  }
  for (const char* remote :
       {"0.0.0.0:5", "[::]:5", "192.0.2.1:5", "127.0.0.1.example:5", "localhost.example:5"}) {
    CHECK_THAT(make_endpoint({remote}).error().message, Catch::Contains("allow_plaintext"));
    CHECK(make_endpoint({.address = remote, .allow_plaintext = true}));
  }
  for (const char* bad :
       {"", "host", "host:0", ":5", "::1:5", "dns:///a:5", "unix:relative", "vsock:5", "vsock:x:5"}) {
    CHECK_THAT(make_endpoint({.address = bad, .allow_plaintext = true}).error().message,
               Catch::StartsWith("the address"));
  }
  const testing::TempDir folder;
  const std::string text = folder.write("a.pem", "hello");
  CHECK_THAT(make_endpoint({"localhost:5", text}).error().message,
             Catch::Contains("all of ca, certificate and key"));
  CHECK_THAT(make_endpoint({"localhost:5", text, text, text}).error().message,
             Catch::Contains("a.pem: it has no CERTIFICATE"));
}
}  // namespace
}  // namespace carhost::remote_vehicle
