#include "chrony.hpp"

#include <carhost/interfaces/time.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

#include <sys/socket.h>
#include <sys/un.h>

namespace carhost::time {
namespace {

struct Clocks {
  Clocks() {
    rig.set_wall_time(1000s);
    car.declare(vehicle::prop::ANDROID_EPOCH_TIME);
    car.declare(vehicle::prop::EXTERNAL_CAR_TIME);
  }

  void start(const std::string& settings = {}) {
    REQUIRE(rig.start(settings));
    seen.handle = proxy.watch(seen.handler());
    rig.settle();
  }
  void send(std::vector<std::int64_t> times, vehicle::ValueStatus status = vehicle::ValueStatus::AVAILABLE) {
    car.publish({.property = vehicle::prop::EXTERNAL_CAR_TIME, .status = status, .int64s = std::move(times)});
    rig.settle();
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  Proxy proxy{rig.client("")};
  testing::Recorder<VehicleTime> seen;
};

}  // namespace

TEST_CASE_METHOD(Clocks,
                 "the vehicle is told the time at the start and when the clock is set, not as it ticks") {
  start();
  rig.advance(1h);
  REQUIRE(car.sets.size() == 1);
  CHECK(car.sets[0].int64s.at(0) == 1'000'000);
  rig.set_wall_time(50s);
  rig.advance(1h);
  REQUIRE(car.sets.size() == 2);
  CHECK(car.sets[1].int64s.at(0) == 60'000);
}

TEST_CASE_METHOD(Clocks, "a time that the vehicle missed is written again") {
  car.set_driver_down(true);
  start();
  rig.advance(1min);
  car.sets.clear();
  car.set_driver_down(false);
  rig.advance(1min);
  CHECK(car.sets.size() == 1);
}

TEST_CASE_METHOD(Clocks, "by default the vehicle's time is ignored") {
  start();
  send({5000});
  CHECK(seen.events.empty());
  CHECK_THAT(rig.wait(proxy.get()).error().message, Catch::Contains("follow_vehicle"));
}

TEST_CASE_METHOD(
    Clocks, "the vehicle's time is read and followed, if it is one available number and first of its batch") {
  send({4000});
  start("follow_vehicle = true");
  rig.advance(1s);
  send({5000}, vehicle::ValueStatus::ERROR);
  send({});
  send({5000, 6000});
  send({7000});
  send({8000});
  const std::int64_t now_ms = rig.now() / 1ms;
  CHECK(seen.events == std::vector<VehicleTime>{{4000, now_ms - 1000}, {7000, now_ms}});
  CHECK(rig.wait(proxy.get())->epoch_ms == 7000);
}

TEST_CASE_METHOD(Clocks, "chrony gets the offset between the two clocks") {
  const testing::TempDir folder;
  const Fd chrony(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  sockaddr_un address{AF_UNIX, {}};
  (folder / "sock").copy(address.sun_path, sizeof address.sun_path - 1);
  REQUIRE(::bind(chrony.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  start(cat("follow_vehicle = true\nchrony_socket = '", folder / "sock", "'"));
  send({1'002'500});
  ChronySample sample;
  REQUIRE(::recv(chrony.get(), &sample, sizeof sample, 0) == sizeof sample);
  CHECK(sample.system_time.tv_sec == 1000);
  CHECK(sample.offset_s == Approx(2.5));
}

}  // namespace carhost::time
