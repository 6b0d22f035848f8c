#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/bluetooth_sim.hpp>
#include <carhost/interfaces/hal.network.hpp>
#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/projection.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

namespace carhost::projection {

struct ProjectionRig {
  ProjectionRig() {
    rig.add<testing::FakeVehicle>("vehicle");
    rig.add<testing::FakeCabin>("cabin");
    for (const char* id : {"network-sim", "input", "bluetooth-sim", "bluetooth"})
      REQUIRE(rig.start_plugin(id));
    REQUIRE(rig.start());
    rig.advance(2s);
  }
  Handle report(const std::string& app, State state) {
    return service.report({app, state}, [](const Empty&) {});
  }
  std::string current() {
    rig.settle();
    const Projection now = *rig.wait(service.get());
    return cat(now.state, ' ', now.app, ' ', now.statuses.size());
  }
  void hold(testing::Recorder<AccessPoint>& client) {
    client.handle.reset();
    rig.settle();
    client.handle = service.hold_access_point(client.handler(), client.options());
    rig.settle();
  }

  testing::Rig rig;
  Proxy service{rig.client()};
};

TEST_CASE_METHOD(ProjectionRig, "the active app stays current, and nobody is promoted") {
  Handle a = report("a", State::ACTIVE_FOREGROUND);
  const Handle b = report("b", State::READY_TO_PROJECT);
  CHECK(current() == "ACTIVE_FOREGROUND a 2");
  a = report("a", State::INACTIVE);
  CHECK(current() == "INACTIVE a 2");
  testing::Recorder<Empty> impostor;
  impostor.handle = Proxy(rig.client("*", 7)).report({"a"}, impostor.handler(), impostor.options());
  a = report("a", State::ACTIVE_BACKGROUND);
  rig.settle();
  CHECK(impostor.end.value().code() == Code::NOT_PERMITTED);
  a.reset();
  CHECK(current() == "INACTIVE  1");
}

TEST_CASE_METHOD(ProjectionRig,
                 "the access point lasts while anyone holds it, and keeps its credentials until reset") {
  testing::Recorder<AccessPoint> a;
  testing::Recorder<AccessPoint> b;
  hold(a);
  hold(b);
  CHECK(a.events == b.events);
  a.handle.reset();
  rig.settle();
  CHECK_THAT(rig.dump("network-sim"), Catch::Contains(b.events.at(0).ssid));
  CHECK(b.events.size() == 1);
  hold(b);
  CHECK(b.events.at(1) == b.events[0]);
  REQUIRE(rig.wait(service.reset_access_point()));
  hold(b);
  CHECK(b.events.at(2).passphrase != b.events[0].passphrase);
  REQUIRE(rig.wait(hal::network::Proxy(rig.neighbour()).set_wifi({false})));
  rig.settle();
  CHECK(b.end.value().code() == Code::UNAVAILABLE);
}

TEST_CASE_METHOD(ProjectionRig, "each key handler gets the events that it named") {
  using enum input::PhoneKey;
  testing::Recorder<input::PhoneKeyEvent> a;
  testing::Recorder<input::PhoneKeyEvent> b;
  a.handle = service.handle_keys({{CALL_DOWN, CALL_SHORT_UP}}, a.handler());
  b.handle = service.handle_keys({{CALL_SHORT_UP}}, b.handler());
  rig.settle();
  for (const bool down : {true, false})
    REQUIRE(rig.wait(input::Proxy(rig.client()).inject({input::KeyCode::CALL, down})));
  rig.settle();
  CHECK(a.events.size() == 2);
  CHECK(b.events == std::vector<input::PhoneKeyEvent>{{CALL_SHORT_UP}});
}

TEST_CASE_METHOD(ProjectionRig, "an inhibit passes through, with its error") {
  const bluetooth::DeviceProfile what{"02:00:00:00:00:01", bluetooth::Profile::A2DP_SINK};
  testing::Recorder<Empty> seen;
  seen.handle = service.inhibit(what, seen.handler(), seen.options());
  rig.settle();
  CHECK(seen.end.value().code() == Code::NOT_FOUND);
  REQUIRE(rig.wait(bluetooth_sim::Proxy(rig.client()).bond({{what.address, "", {what.profile}}})));
  seen.handle = service.inhibit(what, seen.handler());
  rig.settle();
  CHECK(seen.events.size() == 1);
  seen.handle.reset();
  rig.settle();
  CHECK(rig.wait(bluetooth::Proxy(rig.client()).get())->adapter.devices.at(0).forbidden.empty());
}

}  // namespace carhost::projection
