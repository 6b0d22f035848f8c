#include "harness/system.hpp"

#include <carhost/interfaces/test.hpp>
#include <carhost/vehicle/value.hpp>
#include <carhost/vms.hpp>

#include <numeric>

namespace carhost::testing {

TEST_CASE("map data from an app and from the vehicle reaches a subscriber, and is counted") {
  System system;
  system.start();
  Car& car = system.car();
  const vms::Layer layer{1, 2, 3};
  std::vector<std::vector<std::uint8_t>> received;
  const Handle subscription = vms::receive(car, {{{layer}}}, [&](const vms::Received& packet) {
    received.emplace_back(packet.payload.begin(), packet.payload.end());
  });
  std::int32_t publisher = 0;
  const Handle offer =
      vms::Proxy(car).offer({{'a'}, {{layer}}}, [&](const vms::Publisher& own) { publisher = own.id; });
  REQUIRE(system.run_until([&] { return publisher != 0; }));

  std::vector<std::uint8_t> tile(3'000'000);
  std::iota(tile.begin(), tile.end(), std::uint8_t{});
  vms::Sender sender(car);
  REQUIRE(car.wait(sender.send(layer, publisher, tile)));
  REQUIRE(car.wait(test::Proxy(car).inject(
      {.property = vehicle::prop::VEHICLE_MAP_SERVICE, .int32s = {12, 1, 2, 3, 9}, .bytes = {7}})));
  REQUIRE(system.run_until([&] { return received.size() == 2; }));
  CHECK((received == std::vector<std::vector<std::uint8_t>>{tile, {7}}));
  CHECK(eventually([&] {
    return system.ctl({"stats", "vms"}).out.ends_with(",1,2,3,3000001,2,3000001,2,0,0\n");
  }));

  REQUIRE(system.ctl({"stats", "metrics", "--output", system.folder / "car.prom"}).status == 0);
  const Output parsed = run({"/usr/bin/python3", "-c", R"(
import sys
from prometheus_client.parser import text_string_to_metric_families as parse
for family in parse(open(sys.argv[1]).read()):
    for sample in family.samples:
        print(family.type, sample.name, sample.labels.get("plugin") or sample.labels.get("fate"), sample.value)
)",
                             system.folder / "car.prom"});
  INFO(parsed);
  CHECK(parsed.status == 0);
  CHECK_THAT(parsed.out, Catch::Contains("gauge carhost_plugin_up vms 1.0\n") &&
                             Catch::Contains("gauge carhost_host_ready None 1.0\n") &&
                             Catch::Contains("counter carhost_vms_bytes_total sent 3000001.0\n") &&
                             Catch::Contains("counter carhost_plugin_calls_served_total vms "));
}

TEST_CASE("the map clients' table has the account's name") {
  if (!can_be_other_users()) return;
  System system(simulated() + "[[grant]]\nuser = 'nobody'\npermissions = ['VMS_SUBSCRIBER']\n");
  system.start();
  const auto app = system.car_as(65534);
  bool told = false;
  const Handle watch = vms::Proxy(*app).watch([&](const vms::State&) { told = true; });
  REQUIRE(app->run_until([&] { return told; }, kPatience));
  CHECK(eventually([&] {
    return system.ctl({"stats", "vms"}).out.find("\n65534,nobody,0,1,0,0,0\n") != std::string::npos;
  }));
}

}  // namespace carhost::testing
