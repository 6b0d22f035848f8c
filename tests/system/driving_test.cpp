// A car as its users meet it: the real host, simulator, services and commands.
#include "harness/system.hpp"

#include <carhost/interfaces/night.hpp>
#include <carhost/interfaces/test.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/vehicle/properties.hpp>

#include <csignal>

namespace carhost::testing {
namespace {

using Catch::Contains;

std::string ask(const System& system, std::vector<std::string> arguments, const std::string& pointer) {
  arguments.insert(arguments.begin(), "--json");
  const Output output = system.ctl(arguments);
  return output.status == 0 ? output.json(pointer) : output.err;
}

void must(const System& system, const std::vector<std::string>& arguments) {
  const Output output = system.ctl(arguments);
  INFO(output);
  REQUIRE(output.status == 0);
}

std::string refusal(const Output& output) {
  INFO(output);
  CHECK(output.status == 1);
  return output.err;
}

bool reaches(const System& system, const std::string& state, const std::string& flags) {
  return eventually([&] {
    return ask(system, {"drivingstate", "get"}, "/state") == state &&
           ask(system, {"uxrestriction", "get"}, "/flags") == flags;
  });
}

}  // namespace

TEST_CASE("Android's reference vehicle is served to another process") {
  const auto reference = test_data("vehicle/DefaultProperties.json");
  if (!reference) return;
  System system(cat(simulated(), "[config.vehicle-sim]\nfiles = ['", *reference, "']"));
  system.start();

  CHECK_THAT(system.ctl({"property", "list"}).out,
             Contains("HVAC_FAN_SPEED") && !Contains("AP_POWER_STATE_REQ"));
  CHECK(ask(system, {"property", "get", "INFO_MAKE"}, "/value") == "Toy Vehicle");

  const auto set_fan = [&](const char* speed) {
    return system.ctl({"property", "set", "HVAC_FAN_SPEED", speed, "--area", "row_1_left"});
  };
  const auto fan = [&](const char* seat) {
    return ask(system, {"property", "get", "HVAC_FAN_SPEED", "--area", seat}, "/value");
  };
  CHECK(set_fan("6").status == 0);
  CHECK(fan("row_1_left") == "6");
  CHECK(fan("row_1_right") == "3");
  CHECK_THAT(refusal(set_fan("8")), Contains("7"));
  must(system, {"property", "set", "HVAC_POWER_ON", "false", "--area", "row_1_left"});
  CHECK_THAT(refusal(set_fan("2")), Contains("HVAC_POWER_ON is off"));
  CHECK(fan("row_1_right") == "3");

  CHECK(reaches(system, "PARKED", "0"));
  CHECK(ask(system, {"uxrestriction", "get"}, "/requires_distraction_optimization") == "false");
  must(system, {"test", "inject", "GEAR_SELECTION", "GEAR_DRIVE"});
  CHECK(reaches(system, "IDLING", "16"));
  must(system, {"test", "inject", "PERF_VEHICLE_SPEED", "-0.1"});
  CHECK(reaches(system, "MOVING", "255"));
  must(system, {"test", "inject", "PERF_VEHICLE_SPEED", "--status", "unavailable"});
  CHECK(reaches(system, "UNKNOWN", "511"));
  must(system, {"test", "inject", "PERF_VEHICLE_SPEED", "0"});
  must(system, {"test", "inject", "gear_selection", "park"});
  CHECK(reaches(system, "PARKED", "0"));
}

TEST_CASE("Android's test properties, overrides and restriction maps load") {
  const auto [map, flags] = GENERATE(table<std::string, std::string>(
      {{"multidisplay", "255"}, {"distantdisplay", "255"}, {"nodriver", "0"}}));
  const auto data = test_data("");
  if (!data) return;
  System system(cat(simulated(), "[config.vehicle-sim]\n", "files = ['", *data,
                    "vehicle/DefaultProperties.json', '", *data, "vehicle/TestProperties.json']\n",
                    "overrides = ['", *data, "android/vhal/google-ev-override.json', '", *data,
                    "android/vhal/google-moving-override.json']\n",
                    "[config.uxrestriction]\ncar_ux_restrictions_map = '", *data, "android/uxr/google-", map,
                    "-car_ux_restrictions_map.xml'"));
  system.start();
  CHECK(reaches(system, "MOVING", flags));
  CHECK(ask(system, {"uxrestriction", "get", "--port", "9"}, "/flags") == "511");
  CHECK(ask(system, {"property", "get", "INFO_FUEL_TYPE"}, "/value") == "[10]");
  CHECK(ask(system, {"property", "get", "0x21100103"}, "/value") == "Vendor String Property");
}

TEST_CASE("another user is told which permission it lacks, gets what is granted, and reaches no HAL") {
  if (!can_be_other_users()) return;
  System system(simulated() + "[[grant]]\nuser = 4001\npermissions = ['CAR_SPEED']");
  system.start();
  const std::vector<std::string> get_speed = {"--json", "property", "get", "PERF_VEHICLE_SPEED"};
  CHECK_THAT(refusal(system.ctl_as(4002, get_speed)), Contains("CAR_SPEED"));
  CHECK(system.ctl_as(4001, get_speed).json("/status") == "AVAILABLE");
  CHECK_THAT(refusal(system.ctl_as(4001, {"property", "set", "DOOR_LOCK", "false", "--area", "1"})),
             Contains("CONTROL_CAR_DOORS"));
  CHECK_THAT(refusal(system.ctl_as(4001, {"test", "inject", "PERF_VEHICLE_SPEED", "9"})),
             Contains("CAR_TEST_SERVICE"));
  CHECK_THAT(refusal(system.ctl_as(4001, {"drivingstate", "get"})), Contains("CAR_DRIVING_STATE"));
  CHECK(system.ctl_as(4002, {"uxrestriction", "get"}).status == 0);

  const auto granted = system.car_as(4001);
  for (Car* app : {granted.get(), &system.car()}) {
    for (const char* interface : {"hal.vehicle", "vehicle"}) {
      const Promise<void> answer;
      const Handle call = app->call({interface, 1, "get"}, {}, {},
                                    [&](const Status& status, Message) { answer.resolve(status); });
      CHECK(app->wait(answer.async()).code() == Code::NOT_PERMITTED);
    }
  }
}

TEST_CASE("displays are fully restricted if the vehicle's driver fails") {
  System system(simulated() + "required = []\n[config.vehicle-sim]\nfiles = ['car.json']");
  system.folder.write("car.json", "{\"properties\": [\n{\"property\": \"VehicleProperty::SPEED\"}]}");
  system.start();
  CHECK_THAT(system.plugin("vehicle-sim").reason, Contains("car.json:2: "));
  CHECK(*system.car().wait(uxrestriction::Proxy(system.car()).get({})) == uxrestriction::Restrictions{});
}

TEST_CASE("night follows the sensor, and can be forced") {
  System system;
  system.start();
  Recorder<night::State> seen;
  seen.handle = night::Proxy(system.car()).watch(seen.handler());
  const auto sees = [&](night::State state) {
    return system.run_until([&] { return !seen.events.empty() && seen.events.back() == state; });
  };
  CHECK(sees({false}));
  must(system, {"test", "inject", "NIGHT_MODE", "true"});
  CHECK(sees({true}));
  must(system, {"night", "force", "day"});
  CHECK(sees({false, night::Mode::DAY}));
}

TEST_CASE("services stay stopped until the last holder lets go or dies") {
  System system;
  system.start();
  const auto night_runs = [&] { return system.plugin("night").state == "running"; };
  const auto hold = [&](Recorder<Empty>& holder) {
    holder.handle = test::Proxy(system.car()).stop_services(holder.handler(), holder.options());
    REQUIRE(system.run_until([&] { return holder.opened == 1; }));
  };
  const auto await_holders = [&](std::size_t count) {
    REQUIRE(eventually([&] {
      system.car().dispatch();
      const auto lines = split(system.ctl({"dump", "test"}).out, '\n');
      const auto is_holder = [](const std::string& line) { return line.starts_with("held by"); };
      return static_cast<std::size_t>(std::count_if(lines.begin(), lines.end(), is_holder)) == count;
    }));
  };
  Recorder<night::State> client;
  client.handle = night::Proxy(system.car()).watch(client.handler(), client.options());
  REQUIRE(system.run_until([&] { return client.opened == 1; }));
  must(system, {"night", "force", "night"});

  Recorder<Empty> first;
  hold(first);
  CHECK_FALSE(night_runs());
  CHECK(system.plugin("vehicle-sim").state == "running");
  const Process second(system.ctl_command({"test", "stop_services"}));
  await_holders(2);
  first.handle.reset();
  await_holders(1);
  CHECK_FALSE(night_runs());

  second.signal(SIGKILL);
  REQUIRE(system.run_until([&] { return client.opened == 2; }));
  CHECK(client.interrupted == 1);
  CHECK(ask(system, {"night", "get"}, "/mode") == "SENSOR");

  Recorder<Empty> again;
  hold(again);
  CHECK_FALSE(night_runs());
  again.handle.reset();
  CHECK(system.run_until([&] { return client.opened == 3; }));
}

TEST_CASE("the example app sets a seat, and refuses typing on the move") {
  System system;
  system.start();
  const ProcessOptions options{{"CARHOST_SOCKET=" + system.socket_path()}};
  const std::string app = built("bin/hvac-app");
  const Process watching({app, "watch"}, options);
  const auto shows = [&](const char* line) {
    return eventually([&] { return watching.out().ends_with(cat(line, '\n')); });
  };
  REQUIRE(reaches(system, "PARKED", "0"));
  REQUIRE(eventually([&] { return split(watching.out(), '\n').size() >= 5; }));

  CHECK(run({app, "row_1_right", "24"}, options).status == 0);
  CHECK(shows("ROW_1_RIGHT: 24 C"));
  must(system, {"test", "inject", "GEAR_SELECTION", "drive"});
  must(system, {"test", "inject", "PERF_VEHICLE_SPEED", "20"});
  CHECK(shows("typing is blocked"));
  CHECK_THAT(refusal(run({app, "row_1_right", "18"}, options)), Contains("typing is blocked"));
  CHECK(run({app, "row_1_right", "down"}, options).status == 0);
  CHECK_THAT(run({app}, options).out, Contains("ROW_1_LEFT: 21 C\nROW_1_RIGHT: 23.5 C"));
}

TEST_CASE("the demo's drive plays on the default car") {
  System system(cat(simulated(), "[config.vehicle-sim]\ndrive = '", in_source("manifests/demo.drive"), "'"));
  system.start();
  CHECK(ask(system, {"property", "get", "SEAT_OCCUPANCY", "--area", "row_1_left"}, "/value") == "2");
}

}  // namespace carhost::testing
