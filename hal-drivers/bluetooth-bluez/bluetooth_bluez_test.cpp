#include <carhost/interfaces/hal.bluetooth.hpp>
#include <carhost/testing/daemons.hpp>

using namespace carhost;
using namespace carhost::bluetooth;

TEST_CASE("against dbusmock's BlueZ") {
  const std::string address = "02:00:00:00:00:01", audio_source = "0000110a-0000-1000-8000-00805f9b34fb";
  const dbus::Object root{"org.bluez", "/", "org.bluez.Mock"},
      adapter{"org.bluez", "/org/bluez/hci0", "org.bluez.Adapter1"},
      phone{"org.bluez", "/org/bluez/hci0/dev_02_00_00_00_00_01", "org.bluez.Device1"};
  testing::Rig rig;
  testing::PrivateBus bus(rig);
  const hal::bluetooth::Proxy driver(rig.neighbour());
  Adapter now;
  const auto comes = [&](const Callback<bool()>& condition) {
    return testing::run_in_real_time(rig, condition);
  };
  const auto done = [&](Async<void> call) { return testing::wait_in_real_time(rig, std::move(call)); };
  const auto start_bluez = [&] {
    bus.start_mock("bluez5", root);
    bus.call(root, "AddAdapter", {"hci0", "car"});
    bus.call(root, "AddDevice", {"hci0", "02:00:00:00:00:02", "a stranger"});
    bus.call(root, "AddDevice", {"hci0", address, "phone"});
    bus.call(root, "PairDevice", {"hci0", address, 5898764});
    REQUIRE(comes([&] { return now.devices.size() == 1; }));
  };

  REQUIRE(rig.start(cat("bus = '", bus.address(), "'")));
  const Handle watch = driver.watch([&](const Adapter& next) { now = next; });
  CHECK_FALSE(done(driver.set_powered({true})));
  start_bluez();
  CHECK(now.devices[0].profiles == std::vector{Profile::A2DP_SINK, Profile::HEADSET_CLIENT});

  // org.bluez.Device1: ConnectProfile takes "the remote service UUID for the profile".
  REQUIRE(done(driver.connect({address, Profile::A2DP_SINK})));
  CHECK(bus.calls_of(phone, "ConnectProfile").at(0)[0].text() == audio_source);
  CHECK(now.devices[0].connected == std::vector{Profile::A2DP_SINK});
  bus.call(root, "DisconnectDevice", {"hci0", address});
  CHECK(comes([&] { return now.devices[0].connected.empty(); }));

  REQUIRE(done(driver.permit({address, Profile::A2DP_SINK, false})));
  CHECK(bus.calls_of(phone, "DisconnectProfile").at(0)[0].text() == audio_source);
  CHECK(done(driver.connect({address, Profile::A2DP_SINK})).code() == Code::UNAVAILABLE);

  // The phone connects the forbidden profile by itself.
  bus.control(root, "AddObject",
              {phone.path + "/fd0", "org.bluez.MediaTransport1",
               dbus::Value::dictionary({{"Device", dbus::Value::path(phone.path)},
                                        {"UUID", "0000110b-0000-1000-8000-00805f9b34fb"}}),
               dbus::Value::array("(ssss)", {})});
  bus.call(root, "ConnectDevice", {"hci0", address});
  std::size_t disconnects = 0;
  for (int i = 0; i < 1000 && disconnects < 2; ++i)
    disconnects = bus.calls_of(phone, "DisconnectProfile").size();
  CHECK(disconnects >= 2);
  REQUIRE(done(driver.permit({address, Profile::A2DP_SINK, true})));
  CHECK(now.devices[0].connected == std::vector{Profile::A2DP_SINK});

  bus.refuse(phone, "ConnectProfile", "s", "org.bluez.Error.Failed");
  CHECK_THAT(done(driver.connect({address, Profile::HEADSET_CLIENT})).error().message,
             Catch::Contains("org.bluez.Error.Failed"));
  REQUIRE(done(driver.set_powered({false})));
  CHECK(bus.property(adapter, "Powered").boolean() == false);
  CHECK(comes([&] { return !now.powered; }));

  bus.stop_mock();
  REQUIRE(comes([&] { return !now.available; }));
  start_bluez();
  bus.call(adapter, "RemoveDevice", {dbus::Value::path(phone.path)});
  CHECK(comes([&] { return now.available && now.devices.empty(); }));
}
