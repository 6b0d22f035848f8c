#include <carhost/interfaces/hal.network.hpp>
#include <carhost/testing/rig.hpp>

using namespace carhost;
using namespace carhost::hal::network;

TEST_CASE("the simulated hotspot runs one at a time, and goes down with Wi-Fi") {
  testing::Rig rig;
  REQUIRE(rig.start());
  const Proxy network(rig.neighbour());
  testing::Recorder<HotspotState> first;
  testing::Recorder<HotspotState> second;
  first.handle = network.run_hotspot({"car", "12345678"}, first.handler(), first.options());
  second.handle = network.run_hotspot({"other", "12345678"}, second.handler(), second.options());
  rig.settle();
  CHECK(first.events.at(0).active);
  CHECK(second.end.value().code() == Code::TRY_AGAIN);

  REQUIRE(rig.wait(network.set_wifi({false})));
  rig.settle();
  CHECK(first.end.value().code() == Code::UNAVAILABLE);
}

TEST_CASE("a hotspot that 802.11 does not allow is refused") {
  const auto [hotspot, cause] = GENERATE(table<Hotspot, std::string>({
      {Hotspot{"", "12345678"}, "SSID"},
      {Hotspot{std::string(33, 'x'), "12345678"}, "SSID"},
      {Hotspot{"car", "1234567"}, "passphrase"},
      {Hotspot{"car", "1234567\n"}, "passphrase"},
      {Hotspot{"car", "12345678", Security::OPEN}, "open"},
      {Hotspot{"car", "12345678", Security::WPA2, Band::ANY, "02:00:00:12:34"}, "BSSID"},
  }));
  testing::Rig rig;
  REQUIRE(rig.start());
  testing::Recorder<HotspotState> seen;
  seen.handle = Proxy(rig.neighbour()).run_hotspot(hotspot, seen.handler(), seen.options());
  rig.settle();
  CHECK_THAT(seen.end.value().error().message, Catch::Contains(cause));
}
