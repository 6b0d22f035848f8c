#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/testing/rig.hpp>

using namespace carhost;

TEST_CASE("the simulated receiver searches, sooner with a hint, and then moves at its speed") {
  testing::Rig rig;
  REQUIRE(rig.start("latitude = 0.0\nlongitude = 0.0\nspeed = 10.0\nbearing = 90.0\nfirst_fix_ms = 20000"));
  const hal::gnss::Proxy gnss(rig.neighbour());
  testing::Recorder<hal::gnss::Reception> seen;
  seen.handle = gnss.watch(seen.handler());
  REQUIRE(rig.wait(gnss.inject({})));
  rig.advance(9s);
  CHECK_FALSE(seen.events.back().fix);
  rig.advance(91s);
  const position::Fix fix = seen.events.back().fix.value();
  CHECK(fix.longitude == Approx(0.008993).margin(1e-5));  // a kilometre on the equator
  CHECK(fix.latitude == Approx(0).margin(1e-9));
  CHECK(fix.mock);
}
