#include <carhost/interfaces/trip.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

using namespace carhost;
using oem::trip::Trip;

TEST_CASE("a trip adds up, outlasts a crash, and is reset") {
  testing::Rig rig;
  auto& car = rig.add<testing::FakeVehicle>("vehicle");
  REQUIRE(rig.start());
  for (const float speed : {10.0F, -2.0F, 0.0F}) {
    car.publish(vehicle::prop::PERF_VEHICLE_SPEED, speed);
    rig.advance(3s);
  }
  rig.crash();
  REQUIRE(rig.start());

  CHECK(rig.wait(oem::trip::Proxy(rig.client("CAR_MILEAGE")).reset()).code() == Code::NOT_PERMITTED);
  const oem::trip::Proxy trip(rig.client());
  CHECK(*rig.wait(trip.reset()) == Trip{36, 10});
  CHECK(*rig.wait(trip.get()) == Trip{});
}
