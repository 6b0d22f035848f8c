// `carctl property`, and reads from shared memory, against the real host.
#include "harness/system.hpp"

#include <carhost/vehicle/properties.hpp>
#include <carhost/vehicle/text.hpp>

#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <future>
#include <thread>

namespace carhost::testing {
namespace {

using namespace vehicle;  // NOLINT(google-build-using-namespace)
using Catch::Contains;

constexpr Property<std::string> kText{0x21100001};
constexpr Property<std::vector<std::int64_t>> kList{0x21510002};

constexpr const char* kSmallCar = R"({"properties": [
  {"property": "VehicleProperty::INFO_MAKE", "defaultValue": {"stringValue": "Acme"}},
  {"property": "VehicleProperty::PERF_VEHICLE_SPEED", "defaultValue": {"floatValues": [12.5]}},
  {"property": "VehicleProperty::HEADLIGHTS_SWITCH", "defaultValue": {"int32Values": [0]}},
  {"property": "VehicleProperty::HVAC_FAN_SPEED", "defaultValue": {"int32Values": [3]},
   "areas": [{"areaId": 1, "minInt32Value": 1, "maxInt32Value": 7}, {"areaId": 4, "minInt32Value": 1, "maxInt32Value": 7}]},
  {"property": 554696705, "access": "VehiclePropertyAccess::READ_WRITE",
   "changeMode": "VehiclePropertyChangeMode::ON_CHANGE", "defaultValue": {"stringValue": "a"}},
  {"property": 558956546, "access": "VehiclePropertyAccess::READ_WRITE",
   "changeMode": "VehiclePropertyChangeMode::ON_CHANGE", "defaultValue": {"int64Values": [1]}}
]})";

struct SmallCar {
  static std::string manifest(const std::string& more = {}) {
    return "[hal]\nvehicle = ['vehicle-sim']\n[config.vehicle-sim]\nfiles = ['small.json']\n" + more;
  }
  explicit SmallCar(const std::string& more = {}) : system(manifest(more)) {
    system.folder.write("small.json", kSmallCar);
    system.start();
  }
  System system;
};

/// Reads until a result is ready without the host having been heard.
template <class T>
void await_shared(Car& car, Properties& properties, Property<T> property) {
  REQUIRE(eventually([&] {
    Async<T> read = properties.get(property);
    const bool was_ready = read.ready();
    return car.wait(std::move(read)).ok() && was_ready;
  }));
}

}  // namespace

TEST_CASE("carctl property lists, reads, writes and watches") {
  SmallCar car;
  System& system = car.system;
  const Output list = system.ctl({"--json", "property", "list", "fan"});
  CHECK(list.json("/0/name") == "HVAC_FAN_SPEED");
  CHECK(list.json("/0/id") == cat(prop::HVAC_FAN_SPEED.id));
  CHECK(list.json("/0/areas") == "[1,4]");
  CHECK_THAT(system.ctl({"property", "info", "hvac_fan_speed"}).out,
             Contains("1 to 7") && Contains("CONTROL_CAR_CLIMATE"));

  const Output speed = system.ctl({"--json", "property", "get", "perf_vehicle_speed"});
  CHECK(speed.json("/value") == "12.5");
  CHECK(speed.json("/status") == "AVAILABLE");
  CHECK(speed.json("/area") == "0");
  CHECK(speed.json("/timestamp_ns") != "0");

  Process watch(system.ctl_command({"property", "watch", "headlights_switch", "--count", "2"}));
  REQUIRE(eventually([&] { return !watch.out().empty(); }));
  CHECK(system.ctl({"property", "set", "headlights_switch", "automatic", "--wait"}).status == 0);
  CHECK(watch.wait().out == "HEADLIGHTS_SWITCH  OFF\nHEADLIGHTS_SWITCH  AUTOMATIC\n");

  CHECK(system.ctl({"property", "set", "0x15400500", "6", "--area", "ROW_1_right"}).status == 0);
  const Output fans = system.ctl({"--json", "property", "get", "HVAC_FAN_SPEED"});
  CHECK(fans.json("/0/value") == "3");
  CHECK(fans.json("/1/value") == "6");

  struct Mistake {
    std::vector<std::string> words;
    int status;
    std::string message;
  };
  for (Mistake mistake : std::vector<Mistake>{
           {{"get", "hvac_fan_sped"}, 1, "did you mean 'HVAC_FAN_SPEED'"},
           {{"get", "0x11400500"},
            1,
            "area type GLOBAL, type INT32, serial 0x0500); the nearest is HVAC_FAN_SPEED"},
           {{"get", "engine_rpm"}, 1, "no property 0x11600305 (ENGINE_RPM"},
           {{"get", "hvac_fan_speed", "--area", "row_2_left"}, 1, "it has ROW_1_LEFT, ROW_1_RIGHT"},
           {{"get", "hvac_fan_speed", "--area", "roof"}, 2, "'ROOF' is no area"},
           {{"set", "hvac_fan_speed", "4"}, 2, "needs --area"},
           {{"set", "hvac_fan_speed", "fast", "--area", "1"}, 2, "'fast' is no whole number"},
           {{"set", "hvac_fan_speed", "-8", "--area", "1"}, 1, "1 to 7"},
           {{"set", "info_make", "Other"}, 1, "cannot be written"},
           {{"watch", "perf_vehicle_speed", "--resolution", "3"}, 1, "power of ten"}}) {
    mistake.words.insert(mistake.words.begin(), "property");
    const Output output = system.ctl(mistake.words);
    INFO(join(mistake.words, " "));
    CHECK(output.status == mistake.status);
    CHECK_THAT(output.err, Contains(mistake.message));
  }
}

#ifndef CARHOST_SANITIZED  // A sanitizer makes system calls of its own.
TEST_CASE("a read of a shared value makes no system call") {
  SmallCar small;
  Properties properties(small.system.car());
  await_shared(small.system.car(), properties, prop::PERF_VEHICLE_SPEED);
  await_shared(small.system.car(), properties, prop::INFO_MAKE);
  const pid_t child = ::fork();
  if (child == 0) {
    // The kernel now kills it for any call but read, write and exit, none of which the client library uses.
    bool is_right = ::prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) == 0;
    for (int i = 0; i < 1000 && is_right; ++i) {
      is_right = *small.system.car().wait(properties.get(prop::PERF_VEHICLE_SPEED)) == 12.5F &&
                 *small.system.car().wait(properties.get(prop::INFO_MAKE)) == "Acme";
    }
    ::syscall(SYS_exit, is_right ? 0 : 1);
  }
  int status = -1;
  ::waitpid(child, &status, 0);
  CHECK(status == 0);
}
#endif

TEST_CASE("a reader that never listens to the host still learns that a shared value is stale") {
  const std::string isolated = "[plugins.vehicle-sim]\nisolation = 'process'\nmax_restarts = 0\n";
  SmallCar small(isolated + "[[grant]]\nuser = 4001\npermissions = ['CAR_SPEED']\n");
  System& system = small.system;
  const std::string cause = GENERATE("the host is killed", "the driver is killed", "the grant is withdrawn");
  INFO(cause);
  if (cause == "the grant is withdrawn" && !can_be_other_users()) return;
  const auto car =
      cause == "the grant is withdrawn" ? system.car_as(4001) : std::make_unique<Car>(system.socket_path());
  Properties properties(*car);
  await_shared(*car, properties, prop::PERF_VEHICLE_SPEED);

  if (cause == "the host is killed") system.stop(SIGKILL);
  if (cause == "the driver is killed") ::kill(system.plugin("vehicle-sim").pid, SIGKILL);
  if (cause == "the grant is withdrawn") {
    system.write_manifest(SmallCar::manifest(isolated));
    REQUIRE(system.ctl({"reload"}).status == 0);
  }
  CHECK(eventually([&] { return !properties.get(prop::PERF_VEHICLE_SPEED).ready(); }));
  CHECK_FALSE(car->wait(properties.get(prop::PERF_VEHICLE_SPEED)));

  if (cause == "the host is killed") {
    system.start();
    await_shared(*car, properties, prop::PERF_VEHICLE_SPEED);
  }
}

TEST_CASE("racing writers and readers see no torn string or vector, and a writer sees its own set") {
  // A value's length follows from its items, which are all equal, so a mix of two shows.
  const auto text_of = [](int number) {
    return std::string(static_cast<std::size_t>(1 + number * 33), static_cast<char>('a' + number));
  };
  const auto list_of = [](int number) {
    return std::vector<std::int64_t>(static_cast<std::size_t>(number), number);
  };
  SmallCar small;
  const std::string socket = small.system.socket_path();
  std::atomic<int> writers = 2;

  const auto write = [&](auto property, auto make) {
    const Handle leave([&] { --writers; });
    Car car(socket);
    Properties properties(car);
    int wrong = 0;
    for (int i = 0; i < 500; ++i) {
      const auto value = make(1 + i % 25);
      car.wait(properties.set(property, value)).value();
      if (*car.wait(properties.get(property)) != value) ++wrong;
    }
    return wrong;
  };
  const auto read = [&] {
    Car car(socket);
    Properties properties(car);
    int torn = 0;
    for (int shared_reads = 0; writers > 0 || shared_reads < 1000;) {
      Async<std::string> pending = properties.get(kText);
      if (pending.ready()) ++shared_reads;
      const std::string text = *car.wait(std::move(pending));
      const std::vector<std::int64_t> list = *car.wait(properties.get(kList));
      if (text != text_of(text.at(0) - 'a') || list != list_of(static_cast<int>(list.at(0)))) ++torn;
      if (shared_reads % 64 == 0) std::this_thread::yield();
    }
    return torn;
  };
  std::future<int> work[] = {std::async(std::launch::async, read), std::async(std::launch::async, read),
                             std::async(std::launch::async, write, kText, text_of),
                             std::async(std::launch::async, write, kList, list_of)};
  for (std::future<int>& faults : work) CHECK(faults.get() == 0);
}

TEST_CASE("a subscriber that does not read is told what it lost, and ends with the latest value") {
  SmallCar small;
  Car idle(small.system.socket_path());
  Recorder<Value> seen;
  seen.handle = property::Proxy(idle).subscribe({kText}, seen.handler(), seen.options());
  REQUIRE(idle.run_until([&] { return !seen.events.empty(); }, kPatience));

  constexpr std::size_t kSets = 200;
  std::string text;
  for (std::size_t i = 0; i < kSets; ++i) {
    text = cat(i, std::string(20000, 'x'));
    REQUIRE(small.system.car().wait(Properties(small.system.car()).set(kText, text)));
  }
  REQUIRE(idle.run_until([&] { return seen.events.back().text == text; }, kPatience));
  CHECK(seen.lost > 0);
  CHECK(seen.events.size() + seen.lost == 1 + kSets);
}

TEST_CASE("shared memory agrees with the simulator about every property, whatever is switched off") {
  System system("[hal]\nvehicle = ['vehicle-sim']\n");
  system.start();
  Car& car = system.car();
  Properties properties(car);
  const std::vector<Config> configs = car.wait(properties.list())->configs;
  const auto outcome = [](const Result<Value>& value) {
    return value ? format_value(*value) : cat(status_of(value.error()));
  };

  std::size_t shared_reads = 0;
  for (const std::int32_t position : {1, 0, 1}) {
    for (const Config& config : configs) {
      for (const AreaConfig& area : config.areas) {
        if (type_of(config.property) != Type::BOOLEAN || !can_write(area.access)) continue;
        static_cast<void>(
            car.wait(properties.set(Property<bool>{config.property}, position != 0, {area.area})));
      }
    }
    for (const Config& config : configs) {
      for (const AreaConfig& area : config.areas) {
        INFO(address_name(config.property, area.area));
        Async<Value> read = properties.get_value(config.property, area.area);
        if (read.ready()) ++shared_reads;
        CHECK(outcome(car.wait(std::move(read))) ==
              outcome(car.wait(properties.proxy().get({config.property, area.area}))));
      }
    }
  }
  CHECK(shared_reads > configs.size());
}

}  // namespace carhost::testing
