#include "support.hpp"

#include <carhost/file.hpp>

#include <random>

namespace carhost::evs {

TEST_CASE_METHOD(ThreeCameras, "reverse asks for the viewer") {
  start();
  CHECK(state() == State::INACTIVE);
  CHECK(driver->open.empty());
  shift(true);
  CHECK(state() == State::REQUESTED);
  CHECK(shell.launches == std::vector<std::string>{"viewer"});

  SECTION("its token makes the camera active, and drive stops it") {
    const Client& viewer = open_viewer();
    CHECK(state() == State::ACTIVE);
    rig.advance(10s);
    CHECK(shell.launches.size() == 1);
    shift(false);
    CHECK(viewer.last() == Event::STREAM_STOPPED);
    CHECK(viewer.end.value().ok());
    CHECK(state() == State::INACTIVE);
    CHECK_FALSE(orders.events.back().show);
    CHECK(driver->open.empty());
  }
  SECTION("a request of normal priority is refused") {
    CHECK(rig.wait(control.start_activity({})).code() == Code::TRY_AGAIN);
  }
  SECTION("a stream without the token is never refused, lowers the priority, and outlasts the trigger") {
    const Client& recorder = open(12345);
    CHECK(state() == State::ACTIVE);
    CHECK(rig.wait(control.start_activity({})));
    shift(false);
    CHECK_FALSE(recorder.end);
    CHECK(state() == State::ACTIVE);
  }
  SECTION("a viewer that does not come is asked every three seconds, with a new token") {
    const std::uint64_t first = orders.events.back().token;
    rig.advance(2990ms);
    CHECK(shell.launches.size() == 1);
    rig.advance(27100ms);
    CHECK(shell.launches.size() >= 11);
    CHECK(orders.events.back().token != first);
  }
  SECTION("drive cancels the request") {
    shift(false);
    rig.advance(10s);
    CHECK(state() == State::INACTIVE);
    CHECK(shell.launches.size() == 1);
  }
  SECTION("a viewer that dies is launched again") {
    rig.disconnect(*open_viewer().bus);
    CHECK(state() == State::REQUESTED);
    CHECK(shell.launches.size() == 2);
  }
  SECTION("a viewer that stops in order is not, and its token is void") {
    const std::uint64_t token = orders.events.back().token;
    REQUIRE(rig.wait(Proxy(*open_viewer().bus).stop({})));
    CHECK(state() == State::INACTIVE);
    const Client& late = open(token);
    shift(false);
    CHECK_FALSE(late.end);
    CHECK(shell.launches.size() == 1);
  }
  SECTION("a viewer that hangs is replaced") {
    const Client& viewer = open_viewer();
    for (std::uint32_t id = 1; id <= 20; ++id) {
      capture(id);
      rig.advance(33ms);
    }
    CHECK(viewer.end.value().code() == Code::TIMED_OUT);
    CHECK(state() == State::REQUESTED);
  }
  SECTION("the display going off stops only the viewer, and coming on brings it back") {
    const Client& viewer = open_viewer();
    const Client& recorder = open();
    shell.displays.set({{{0, true, false}}});
    rig.settle();
    CHECK(viewer.last() == Event::STREAM_STOPPED);
    CHECK_FALSE(recorder.end);
    shell.displays.set({{{0, true, true}}});
    CHECK(state() == State::REQUESTED);
  }
  SECTION("the driver's death stops the streams, and its return asks again at once") {
    const Client& viewer = open_viewer();
    rig.crash("cameras");
    CHECK(viewer.last() == Event::STREAM_STOPPED);
    CHECK(state() == State::UNAVAILABLE);
    CHECK(open().end.value().code() == Code::UNAVAILABLE);
    rig.add<FakeCameras>("cameras");
    CHECK(state() == State::REQUESTED);
  }
  SECTION("the view stays while the gear is unknown") {
    open_viewer();
    car.set_driver_down(true);
    rig.advance(1s);
    CHECK(state() == State::ACTIVE);
  }
  SECTION("the service's own restart asks again") {
    const std::uint64_t first = orders.events.back().token;
    open_viewer();
    rig.crash();
    REQUIRE(rig.start(kSettings));
    rig.advance(1ms);
    CHECK(orders.events.back().show);
    CHECK(orders.events.back().token != first);
  }
}

TEST_CASE_METHOD(ThreeCameras, "an older gear is ignored, and only the last of a batch counts") {
  start();
  const std::int64_t now = rig.now().count();
  shift(true, now + 100);
  shift(false, now + 90);
  CHECK(state() == State::REQUESTED);
  shift(false);
  car.publish(vehicle::prop::GEAR_SELECTION, vehicle::VehicleGear::GEAR_REVERSE);
  shift(false, rig.now().count() + 1);
  CHECK(shell.launches.size() == 1);
}

TEST_CASE_METHOD(ThreeCameras, "with EVS_SERVICE_REQUEST the gear is ignored, and each type is its own") {
  car.declare(vehicle::prop::EVS_SERVICE_REQUEST);
  car.declare(vehicle::prop::CAMERA_SERVICE_CURRENT_STATE);
  start();
  shift(true);
  CHECK(state() == State::INACTIVE);
  const auto request = [&](const std::vector<std::int32_t>& numbers) {
    car.publish(vehicle::prop::EVS_SERVICE_REQUEST, numbers);
    rig.advance(1ms);
  };
  request({2, 1});
  CHECK(statuses.events.back() == CameraStatus{Type::FRONTVIEW, State::REQUESTED, true});
  CHECK(shell.launches == std::vector<std::string>{"viewer/front"});
  CHECK(car.sets.back().int32s == std::vector<std::int32_t>{1, 1, 2, 0, 0, 0, 0, 0});
  const std::size_t told = statuses.events.size();
  request({2, 1});
  request({0});
  request({99, 1});
  CHECK(statuses.events.size() == told);
  request({2, 0});
  CHECK(state(Type::FRONTVIEW) == State::INACTIVE);
}

TEST_CASE_METHOD(ThreeCameras, "an app asks for the viewer") {
  start();
  CHECK(rig.wait(control.start_activity({Type::SURROUNDVIEW})).code() == Code::UNAVAILABLE);
  CHECK(rig.wait(control.start_activity({Type::LEFTVIEW})).code() == Code::UNAVAILABLE);
  CHECK(rig.wait(Proxy(rig.client("USE_CAR_EVS_CAMERA")).start_activity({})).code() == Code::NOT_PERMITTED);
  REQUIRE(rig.wait(control.start_activity({})));
  CHECK(orders.events.back() == Order{Type::REARVIEW, true, 0});
  rig.advance(10s);
  CHECK(shell.launches.size() == 1);
  const Client& viewer = open(rig.wait(control.issue_token({}))->token);
  const Client& recorder = open();
  REQUIRE(rig.wait(control.stop_activity({})));
  CHECK(viewer.last() == Event::STREAM_STOPPED);
  CHECK_FALSE(recorder.end);
}

TEST_CASE_METHOD(ThreeCameras, "a camera that cannot be opened is tried every second") {
  start();
  driver->refuses = true;
  shift(true);
  CHECK(state() == State::UNAVAILABLE);
  CHECK_THAT(rig.log(), Catch::Contains("no power"));
  driver->refuses = false;
  rig.advance(1s);
  CHECK(state() == State::REQUESTED);
}

TEST_CASE_METHOD(ThreeCameras, "without a viewer a request succeeds and does nothing") {
  REQUIRE(rig.start("rearview_camera_id = 'rear'"));
  shift(true);
  CHECK(rig.wait(control.start_activity({})));
  CHECK(state() == State::INACTIVE);
  CHECK(shell.launches.empty());
}

TEST_CASE_METHOD(ThreeCameras, "a viewer command that exits is started again, with pauses") {
  const testing::TempDir folder;
  REQUIRE(rig.start(cat("cameras = [{id = 'rear', command = ['sh', '-c', 'echo $CARHOST_EVS_TYPE >>",
                        folder / "runs", "; exit $(wc -l <", folder / "runs", ")']}]")));
  shift(true);
  REQUIRE(rig.await_io([&] { return rig.log().find("exit status 1") != std::string::npos; }));
  CHECK(read_file(folder / "runs").value() == "REARVIEW\n");
  rig.advance(250ms);
  CHECK(rig.await_io([&] { return rig.log().find("exit status 2") != std::string::npos; }));
}

TEST_CASE_METHOD(ThreeCameras, "a bad camera item is named") {
  const auto [items, cause] = GENERATE(table<std::string, std::string>({
      {"'serviceType=REARVIEV,cameraId=a'", "did you mean 'REARVIEW'"},
      {"'serviceType=REARVIEW,cameraID=a'", "did you mean 'cameraId'"},
      {"'serviceType=REARVIEW'", "needs a serviceType and a cameraId"},
      {"'rear'", "expected NAME=VALUE"},
      {"'serviceType=0,cameraId=a', 'serviceType=rearview,cameraId=b'", "two cameras of the type REARVIEW"},
  }));
  CHECK_THAT(rig.start(cat("car_evs_service = [", items, "]")).error().message, Catch::Contains(cause));
}

TEST_CASE_METHOD(ThreeCameras, "whatever went before, reverse brings the viewer and drive takes it down") {
  start();
  std::mt19937 random(GENERATE(range(1U, 21U)));
  for (int step = 0; step < 60; ++step) {
    const auto action = random() % 9;
    if (action == 0) shift(random() % 2 == 0);
    if (action == 1) open();
    if (action == 2) open_viewer();
    if (action == 3) static_cast<void>(rig.wait(control.start_activity({})));
    if (action == 4) REQUIRE(rig.wait(control.stop_activity({})));
    if (action == 5 && !clients.empty()) clients.pop_front();
    if (action == 6) shell.displays.set({{{0, true, random() % 2 == 0}}});
    if (action == 7) driver->list.set({{random() % 3 == 0 ? "none" : "rear"}});
    rig.advance(action == 8 ? 3s : 0s);
    const State now = state();
    if (now == State::ACTIVE) REQUIRE(driver->open.contains("rear"));
    if (now == State::INACTIVE || now == State::UNAVAILABLE) REQUIRE(driver->open.empty());
  }
  driver->list.set({{"rear"}});
  shift(false);
  REQUIRE(rig.wait(control.stop_activity({})));
  shift(true);
  REQUIRE(orders.events.back().show);
  const Client& viewer = open_viewer();
  capture(1);
  CHECK(viewer.frames().size() == 1);
  shift(false);
  CHECK(viewer.last() == Event::STREAM_STOPPED);
  clients.clear();
  CHECK(state() == State::INACTIVE);
}

}  // namespace carhost::evs
