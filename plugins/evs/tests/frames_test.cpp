#include "support.hpp"

#include <sys/mman.h>
#include <unistd.h>

namespace carhost::evs {

using Ids = std::vector<std::uint32_t>;

TEST_CASE_METHOD(ThreeCameras, "frames and events carry their camera's type") {
  start();
  Client& client = open(0, Type::FRONTVIEW);
  driver->send(driver->frame(7), "front");
  driver->open.at("front").send({Event::PARAMETER_CHANGED});
  rig.settle();
  CHECK(client.events.front() == Update{Type::FRONTVIEW, Event::STREAM_STARTED});
  CHECK(client.frames() == Ids{0x02000007});
  CHECK(client.events.back() == Update{Type::FRONTVIEW, Event::PARAMETER_CHANGED});
  release(client, 0x02000007);
  CHECK(driver->returned == Ids{7});
}

TEST_CASE_METHOD(ThreeCameras, "a frame that nobody takes goes back at once") {
  start();
  shift(true);
  capture(1);
  CHECK(driver->returned == Ids{1});
}

TEST_CASE_METHOD(ThreeCameras, "two clients share a frame") {
  start();
  Client& first = open();
  Client& second = open();
  capture(1);

  SECTION("it goes back when both have released it") {
    release(first, 1);
    release(first, 1);
    CHECK(driver->returned.empty());
    release(second, 1);
    CHECK(driver->returned == Ids{1});
  }
  SECTION("the camera stays active until both have stopped, which returns the rest") {
    REQUIRE(rig.wait(Proxy(*first.bus).stop({})));
    CHECK(first.last() == Event::STREAM_STOPPED);
    CHECK(state() == State::ACTIVE);
    REQUIRE(rig.wait(Proxy(*second.bus).stop({})));
    CHECK(state() == State::INACTIVE);
    CHECK(driver->abandoned == Ids{1});
  }
  SECTION("one that dies with it holds nothing up") {
    release(first, 1);
    rig.disconnect(*second.bus);
    CHECK(driver->abandoned == Ids{1});
  }
  SECTION("they can read it, and neither write nor shrink it") {
    const camera::Frame frame = first.events.back().frame.value();
    driver->buffer->bytes()[20] = 200;
    CHECK(camera::FrameReader().read(frame)->at(1, 1) == camera::Rgb{200, 0, 0});
    CHECK(::mmap(nullptr, 32, PROT_WRITE, MAP_SHARED, frame.buffer.get(), 0) == MAP_FAILED);
    CHECK(::pwrite(frame.buffer.get(), "x", 1, 0) == -1);
    CHECK(::ftruncate(frame.buffer.get(), 1) == -1);
  }
}

TEST_CASE_METHOD(ThreeCameras, "clients that keep their frames starve nobody, and at most ten are out") {
  start();
  Client& good = open();
  for (std::uint32_t id = 1; id <= 30; ++id) {
    if (id % 3 == 1) open();
    capture(id);
    REQUIRE(id - driver->returned.size() - driver->abandoned.size() <= 10);
    release(good, id);
  }
  CHECK(good.frames().size() == 30);
  const Client& hoarder = *std::next(clients.begin());
  CHECK(hoarder.frames() == Ids{1, 2, 3});
  CHECK(hoarder.last() == Event::FRAME_DROPPED);
  CHECK(driver->returned.empty());
}

TEST_CASE_METHOD(ThreeCameras, "a stale picture never passes for a live one") {
  start();
  Client& client = open();
  SECTION("a camera that never sends") {
    rig.advance(1s);
    CHECK(client.last() == Event::TIMEOUT);
  }
  SECTION("a camera that stops") {
    capture(1);
    CHECK(client.events.back().frame.value().expires_ns == (rig.now() + 150ms).count());
    rig.advance(149ms);
    CHECK_FALSE(status().frozen);
    rig.advance(1ms);
    CHECK(client.last() == Event::TIMEOUT);
    CHECK(statuses.events.back().frozen);
    CHECK(open().last() == Event::TIMEOUT);
    capture(2);
    CHECK_FALSE(status().frozen);
  }
  SECTION("a camera that lags") {
    const camera::Frame old = driver->frame(1);
    rig.advance(200ms);
    driver->send(old);
    rig.settle();
    CHECK(client.frames().empty());
    CHECK(driver->returned == Ids{1});
  }
}

TEST_CASE_METHOD(ThreeCameras, "a frame that could crash a client is not passed on") {
  start();
  const Client& client = open();
  camera::Frame frame = driver->frame(1);
  SECTION("too small a buffer") { frame.height = 3; }
  SECTION("too short a stride") { frame.stride = 15; }
  SECTION("an unsealed buffer") {
    frame.buffer = Fd(::memfd_create("test", MFD_CLOEXEC));
    REQUIRE(::ftruncate(frame.buffer.get(), 32) == 0);
  }
  driver->send(frame);
  rig.settle();
  CHECK(client.frames().empty());
  CHECK(driver->returned == Ids{1});
}

}  // namespace carhost::evs
