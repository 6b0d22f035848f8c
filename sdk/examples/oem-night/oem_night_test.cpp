#include <carhost/interfaces/night.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

using namespace carhost;

TEST_CASE("a theme is held before the sensor may change it again") {
  testing::Rig rig;
  auto& car = rig.add<testing::FakeVehicle>("vehicle");
  car.publish(vehicle::prop::NIGHT_MODE, false);
  REQUIRE(rig.start("hold_ms = 5000"));
  const night::Proxy night(rig.client());

  car.publish(vehicle::prop::NIGHT_MODE, true);
  rig.advance(4s);
  CHECK_FALSE(rig.wait(night.get())->night);
  rig.advance(1s);
  CHECK(rig.wait(night.get())->night);
  CHECK_FALSE(rig.wait(night.force({night::Mode::DAY}))->night);
}

TEST_CASE("it follows the sensor") {
  testing::Rig rig;
  auto& car = rig.add<testing::FakeVehicle>("vehicle");
  REQUIRE(rig.start("hold_ms = 5000"));
  car.publish(vehicle::prop::NIGHT_MODE, false);
  rig.advance(5s);
  CHECK_FALSE(rig.wait(night::Proxy(rig.client()).get())->night);
}
