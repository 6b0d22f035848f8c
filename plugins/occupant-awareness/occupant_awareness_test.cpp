#include <carhost/interfaces/hal.occupant_awareness.hpp>
#include <carhost/interfaces/occupant_awareness.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::occupant_awareness {
namespace {

namespace driver = hal::occupant_awareness;

struct FakeDetector final : Plugin<driver::Provider> {
  using Plugin::Plugin;

  Async<Capabilities> capabilities(Caller, Seats seats) override {
    return Capabilities{seats.role == Role::DRIVER ? 7U : 1U};
  }
  Async<void> detect(Caller, Stream<driver::Report> stream) override {
    ++starts;
    reports.add(stream);
    return {};
  }

  int starts = 0;
  Broadcast<driver::Report> reports;
};

struct Cabin {
  void listen(testing::Recorder<Event>& listener) {
    listener.handle = service.watch(listener.handler(), listener.options());
    rig.settle();
  }

  testing::Rig rig;
  Proxy service{rig.client("READ_CAR_OCCUPANT_AWARENESS_STATE")};
  testing::Recorder<Event> seen;
};

}  // namespace

TEST_CASE_METHOD(Cabin, "with a driver") {
  auto& detector = rig.add<FakeDetector>("detector");
  REQUIRE(rig.start());
  CHECK(detector.starts == 0);
  listen(seen);
  const auto report = [&](const driver::Report& news) {
    detector.reports.send(news);
    rig.settle();
  };

  SECTION("the first listener starts detection, the last stops it, and nothing is replayed") {
    report({SystemStatus{Readiness::READY, 1}});
    testing::Recorder<Event> second;
    listen(second);
    seen.handle.reset();
    rig.settle();
    CHECK(second.events.empty());
    CHECK(detector.starts == 1);
    CHECK(detector.reports.size() == 1);
    second.handle.reset();
    rig.settle();
    CHECK(detector.reports.empty());
  }
  SECTION("each occupant of a batch is an event, made of the first of each list") {
    const driver::Gaze gaze{Confidence::HIGH, {1, 2, 3}, {1, 0}, {0, 1, 0}, Region::FORWARD_ROADWAY, 40};
    report({{},
            77,
            {{Role::DRIVER, {{true}, {false}}, {gaze, {}}, {{static_cast<Confidence>(9), true, 5}}},
             {Role::FRONT_PASSENGER},
             {static_cast<Role>(1)}}});
    REQUIRE(seen.events.size() == 3);
    const Gaze expected{
        Confidence::HIGH, Point{1, 2, 3}, Point{1, 2, 3}, {}, Point{0, 1, 0}, Region::FORWARD_ROADWAY, 40};
    CHECK(seen.events[0].detection ==
          Detection{Role::DRIVER, 77, true, expected, Attention{Confidence::NONE, true, 5}});
    CHECK(seen.events[1].detection == Detection{Role::FRONT_PASSENGER, 77, false});
    CHECK(seen.events[2].detection == Detection{Role::NONE, 77, false});
  }
  SECTION("a status keeps combined flags, and an unknown one is NOT_READY") {
    report({SystemStatus{Readiness::READY, 3}});
    report({SystemStatus{static_cast<Readiness>(9), 4}});
    CHECK(seen.events ==
          std::vector<Event>{{SystemStatus{Readiness::READY, 3}}, {SystemStatus{Readiness::NOT_READY, 4}}});
  }
  SECTION("its death is a failure, and its return detects again") {
    rig.crash("detector");
    CHECK(seen.events == std::vector<Event>{{SystemStatus{Readiness::FAILURE, 7}}});
    const auto& next = rig.add<FakeDetector>("detector");
    rig.settle();
    CHECK(next.starts == 1);
  }
  SECTION("capabilities are the driver's, for those who may know") {
    CHECK(rig.wait(service.capabilities({Role::ROW_2_LEFT}))->flags == 1);
    CHECK(rig.wait(Proxy(rig.client("")).capabilities({})).code() == Code::NOT_PERMITTED);
  }
}

TEST_CASE_METHOD(Cabin, "without a driver nothing is supported") {
  REQUIRE(rig.start());
  CHECK(rig.wait(service.capabilities({}))->flags == 0);
  listen(seen);
  CHECK(seen.events == std::vector<Event>{{SystemStatus{Readiness::NOT_SUPPORTED, 7}}});
}

TEST_CASE_METHOD(Cabin, "the simulator plays its script") {
  CHECK_THAT(
      rig.start_plugin("occupant-awareness-sim", "script = [{at_ms = 5}, {at_ms = 4}]").error().message,
      Catch::Contains("step 2"));
  REQUIRE(rig.start_plugin("occupant-awareness-sim", R"(period_ms = 100
    repeat_ms = 2000
    script = [{}, {at_ms = 300, looks_at = "LEFT_ROADWAY"}, {at_ms = 500, looks_at = "HEAD_UNIT_DISPLAY"},
              {at_ms = 500, role = "ROW_2_LEFT"}, {at_ms = 1000, readiness = "FAILURE"}])"));
  REQUIRE(rig.start());
  listen(seen);
  CHECK(seen.events.front().status == SystemStatus{Readiness::READY, 7});
  rig.advance(400ms);
  CHECK(seen.events.back().detection.value().attention == Attention{Confidence::HIGH, true, 400});
  CHECK(seen.events.back().detection.value().gaze.value().on_target_ms == 100);
  rig.advance(300ms);
  CHECK(seen.events.end()[-2].detection.value().attention == Attention{Confidence::HIGH, false, 200});
  CHECK(seen.events.back().detection == Detection{Role::ROW_2_LEFT, rig.now() / 1ms, true});
  rig.advance(1200ms);
  CHECK(seen.events.back().status == SystemStatus{Readiness::FAILURE, 7});
  rig.advance(100ms);
  CHECK(seen.events.back().detection.value().attention == Attention{Confidence::HIGH, true, 0});
}

}  // namespace carhost::occupant_awareness
