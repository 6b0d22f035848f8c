#include <carhost/interfaces/test.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::test {

struct TestRig {
  TestRig() { REQUIRE(rig.start()); }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy service{rig.client("CAR_TEST_SERVICE")};
};

TEST_CASE_METHOD(TestRig, "an injected value reaches the vehicle, given the permission") {
  using vehicle::prop::NIGHT_MODE;
  car.publish(NIGHT_MODE, false);
  const vehicle::Vehicle reader(rig.neighbour());
  CHECK(rig.wait(Proxy(rig.client("")).inject(make_value(NIGHT_MODE, true))).code() == Code::NOT_PERMITTED);
  CHECK_FALSE(*rig.wait(reader.get(NIGHT_MODE)));
  REQUIRE(rig.wait(service.inject(make_value(NIGHT_MODE, true))));
  CHECK(*rig.wait(reader.get(NIGHT_MODE)));
}

TEST_CASE_METHOD(TestRig, "a driver's command is relayed, with a time limit") {
  CHECK(rig.wait(service.debug({{"a", "b"}}))->text == "a b");
  const Promise<vehicle::DebugReply> never;
  car.on_debug = [never](const vehicle::DebugRequest& /*request*/) { return never.async(); };
  const Duration before = rig.now();
  CHECK(rig.wait(service.debug({.timeout_ms = 300})).code() == Code::TIMED_OUT);
  CHECK(rig.now() - before == 300ms);
  CHECK(rig.wait(service.debug({.timeout_ms = 0})).code() == Code::INVALID_ARGUMENT);
}

// What a holder does to running services needs the real host, and is in the system tests.
TEST_CASE_METHOD(TestRig, "a holder is not told that the services stopped until the host says so") {
  testing::Recorder<Empty> holder;
  holder.handle = service.stop_services(holder.handler(), holder.options());
  rig.settle();
  CHECK(holder.opened == 0);
  holder.handle.reset();
  rig.settle();
  CHECK(rig.dump() == "services: running");
}

}  // namespace carhost::test
