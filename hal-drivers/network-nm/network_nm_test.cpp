#include "access_point.hpp"

#include <carhost/testing/daemons.hpp>

using namespace carhost;
using namespace carhost::hal::network;
using Catch::Contains;
using dbus::Value;

namespace {

struct Managed {
  void start(const std::string& parameters = "{}", const std::string& settings = {}) {
    start_daemon(parameters);
    REQUIRE(rig.start(cat("bus = '", bus.address(), "'\n", settings)));
    wifi.handle = network.watch_wifi(wifi.handler());
    REQUIRE(comes([&] { return !wifi.events.empty() && wifi.events.back().available; }));
  }
  void start_daemon(const std::string& parameters = "{}") {
    bus.start_mock(MOCK_TEMPLATE, {manager.service, "/org/freedesktop", {}}, parameters);
  }

  void run_hotspot(const Hotspot& wanted = {"car", "correct horse"}) {
    hotspot.handle = network.run_hotspot(wanted, hotspot.handler(), hotspot.options());
    rig.settle();
  }
  bool comes(const Callback<bool()>& condition) { return testing::run_in_real_time(rig, condition); }
  bool hotspot_becomes(bool active) {
    return comes([&] { return hotspot.events.back().active == active; });
  }
  Error hotspot_failure() {
    REQUIRE(comes([&] { return hotspot.end.has_value(); }));
    return hotspot.end.value().error();
  }

  /// Asks until NetworkManager has that many, and gives them.
  std::vector<Value> activations(std::size_t count) {
    std::vector<Value> paths;
    for (int i = 0; i < 1000; ++i) {
      paths = bus.property(manager, "ActiveConnections").items();
      if (paths.size() == count) break;
    }
    REQUIRE(paths.size() == count);
    return paths;
  }
  void move_activation(std::uint32_t state, std::uint32_t reason) {
    const dbus::Object activation{manager.service, activations(1)[0].text(),
                                  manager.service + ".Connection.Active"};
    bus.call({activation.service, activation.path, "org.freedesktop.DBus.Properties"}, "Set",
             {activation.interface, "State", Value::variant(state)});
    bus.control(activation, "EmitSignal",
                {activation.interface, "StateChanged", "uu",
                 Value::array("v", {Value::variant(state), Value::variant(reason)})});
  }

  const dbus::Object manager = network_nm::manager();
  testing::Rig rig;
  testing::PrivateBus bus{rig};
  Proxy network{rig.neighbour()};
  testing::Recorder<Wifi> wifi;
  testing::Recorder<HotspotState> hotspot;
};

}  // namespace

TEST_CASE_METHOD(Managed, "Wi-Fi is switched, and another program's switching is seen") {
  start();
  CHECK(wifi.events.back().enabled);
  REQUIRE(testing::wait_in_real_time(rig, network.set_wifi({false})));
  CHECK_FALSE(wifi.events.back().enabled);
  CHECK(bus.property(manager, "WirelessEnabled").boolean() == false);
  run_hotspot();
  CHECK(hotspot_failure().message == "Wi-Fi is off");

  bus.call({manager.service, manager.path, "org.freedesktop.DBus.Properties"}, "Set",
           {manager.interface, "WirelessEnabled", Value::variant(true)});
  CHECK(comes([&] { return wifi.events.back().enabled; }));
}

TEST_CASE_METHOD(Managed, "a hotspot gets a volatile profile, and lasts as long as its stream") {
  start();
  run_hotspot({"car", "correct horse", Security::WPA3, Band::GHZ_5, "02:00:00:12:34:56", true});
  REQUIRE(hotspot_becomes(true));
  CHECK(hotspot.events.back().device == "wlan0");

  const Value call = bus.calls_of(manager, "AddAndActivateConnection2").at(0);
  const Value& wireless = call[0].find("802-11-wireless");
  CHECK(wireless.find("ssid").inner().signature() == "ay");
  CHECK(wireless.find("ssid").items().size() == 3);
  CHECK(wireless.find("mode").text() == "ap");
  CHECK(wireless.find("band").text() == "a");
  CHECK(wireless.find("assigned-mac-address").text() == "02:00:00:12:34:56");
  CHECK(call[0].find("802-11-wireless-security").find("key-mgmt").text() == "sae");
  CHECK(call[0].find("802-11-wireless-security").find("psk").text() == "correct horse");
  CHECK(call[0].find("ipv4").find("method").text() == "shared");
  CHECK_THAT(call[1].text(), Contains("wlan0"));
  CHECK(call[3].find("persist").text() == "volatile");
  CHECK(call[3].find("bind-activation").text() == "dbus-client");
  CHECK_THAT(rig.log() + rig.dump(), !Contains("horse"));

  testing::Recorder<HotspotState> second;
  second.handle = network.run_hotspot({"other", "12345678"}, second.handler(), second.options());
  rig.settle();
  CHECK(second.end.value().code() == Code::TRY_AGAIN);
  hotspot.handle.reset();
  activations(0);
}

TEST_CASE_METHOD(Managed,
                 "a hotspot is active only once NetworkManager says so, and ends when it goes down") {
  start(R"({"Begin": 1})");
  run_hotspot();
  activations(1);
  CHECK(bus.calls_of(manager, "AddAndActivateConnection2").at(0)[0].find("ipv4").find("method").text() ==
        "manual");
  CHECK_FALSE(hotspot.events.back().active);
  SECTION("after it was up") {
    move_activation(2, 1);
    REQUIRE(hotspot_becomes(true));
    move_activation(4, 3);
    CHECK_THAT(hotspot_failure().message, Contains("Reason 3"));
  }
  SECTION("if it never comes up") {
    rig.advance(31s);
    CHECK(hotspot_failure().code == Code::TIMED_OUT);
  }
  activations(0);
}

TEST_CASE_METHOD(Managed, "NetworkManager's refusals are passed on") {
  start();
  const std::string denied = "org.freedesktop.NetworkManager.PermissionDenied";
  bus.refuse(manager, "AddAndActivateConnection2", "a{sa{sv}}ooa{sv}", denied);
  run_hotspot();
  CHECK(hotspot_failure().code == Code::NOT_PERMITTED);

  bus.refuse({manager.service, manager.path, "org.freedesktop.DBus.Properties"}, "Set", "ssv", denied);
  CHECK(testing::wait_in_real_time(rig, network.set_wifi({false})).code() == Code::NOT_PERMITTED);
  CHECK(wifi.events.back().enabled);
}

TEST_CASE_METHOD(Managed, "a hotspot device that is not there is named") {
  start("{}", "hotspot_device = 'wlan7'");
  run_hotspot();
  CHECK_THAT(hotspot_failure().message, Contains("no Wi-Fi device wlan7"));
  CHECK_THAT(rig.start(cat("bus = '", bus.address(), "'\nhotspot_address = 'car'")).error().message,
             Contains("no IPv4 address"));
}

TEST_CASE_METHOD(Managed, "Wi-Fi's state and the hotspot come back after NetworkManager restarts") {
  start();
  run_hotspot();
  REQUIRE(hotspot_becomes(true));
  bus.stop_mock();
  REQUIRE(hotspot_becomes(false));
  CHECK_FALSE(wifi.events.back().available);
  CHECK(testing::wait_in_real_time(rig, network.set_wifi({false})).code() == Code::DISCONNECTED);

  start_daemon();
  CHECK(hotspot_becomes(true));
  CHECK(wifi.events.back() == Wifi{true, true});
  CHECK_FALSE(hotspot.end);
}
