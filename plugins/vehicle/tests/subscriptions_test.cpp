#include "fixture.hpp"

#include <random>

namespace carhost::vehicle {
namespace {

Value speed_at(Duration time, float speed) { return at(time, make_value(prop::PERF_VEHICLE_SPEED, speed)); }
Subscription speed(float rate_hz, float resolution = 0, bool variable_rate = false) {
  return {prop::PERF_VEHICLE_SPEED, {}, rate_hz, resolution, variable_rate};
}

}  // namespace

TEST_CASE_METHOD(VehicleFixture, "the driver is asked for the most that any subscriber wants") {
  const auto demand = [&] { return driver->demands[prop::PERF_VEHICLE_SPEED]; };
  using Areas = std::vector<hal::vehicle::AreaDemand>;
  testing::Recorder<Value> fast;
  testing::Recorder<Value> slow;
  watch(fast, speed(100, 1, true));
  CHECK(demand() == Areas{{0, 10, 1, true}});
  watch(slow, speed(2, 0.1F));
  CHECK(demand() == Areas{{0, 10, 0.1F, false}});
  fast.handle.reset();
  rig.settle();
  CHECK(demand() == Areas{{0, 2, 0.1F, false}});
  watch(slow, speed(0));
  CHECK(demand() == Areas{{0, 1}});
  rig.disconnect(bus);
  CHECK(demand().empty());
  rig.advance(1ms);
  CHECK_THAT(rig.dump(), !Catch::Contains("subscribers"));
}

TEST_CASE_METHOD(VehicleFixture, "each subscriber gets its own share of the samples") {
  const Duration start = rig.now() + 1s;
  rig.advance(10s);
  testing::Recorder<Value> seen;
  const auto play = [&](const Subscription& subscription, const std::vector<std::pair<int, float>>& samples) {
    watch(seen, subscription);
    seen.events.clear();
    for (const auto& sample : samples) driver->send(speed_at(start + sample.first * 1ms, sample.second));
    rig.settle();
    return texts(seen.events);
  };
  SECTION("by rate") { CHECK(play(speed(10), {{0, 1}, {94, 2}, {96, 3}}) == Texts{"1", "3"}); }
  SECTION("rounded") {
    CHECK(play(speed(10, 10), {{0, 14}, {100, 14}, {200, -16}}) == Texts{"10", "10", "-20"});
  }
  SECTION("without repeats after rounding") {
    CHECK(play(speed(10, 0.1F, true), {{0, 1.21F}, {100, 1.24F}, {200, 1.26F}}) == Texts{"1.2", "1.3"});
  }
  SECTION("and none that a driver sends only once is lost to jitter") {
    CHECK(play(speed(10, 0, true), {{20, 1}, {100, 0}}) == Texts{"1", "0"});
  }
  SECTION("but a new status at once") {
    play(speed(1), {{0, 5}});
    driver->send({prop::PERF_VEHICLE_SPEED, 0, ValueStatus::UNAVAILABLE, (start + 1ms).count()});
    rig.settle();
    CHECK(texts(seen.events) == Texts{"5", "UNAVAILABLE"});
  }
}

TEST_CASE_METHOD(VehicleFixture, "on-change events are dropped only if they are older") {
  testing::Recorder<Value> seen;
  watch(seen, {prop::NIGHT_MODE});
  rig.advance(10s);
  const Duration now = rig.now();
  for (const Value& value :
       {at(now - 1s, make_value(prop::NIGHT_MODE, false)), at(now - 1s, make_value(prop::NIGHT_MODE, false)),
        at(now - 2s, make_value(prop::NIGHT_MODE, true))}) {
    driver->send(value);
  }
  rig.settle();
  CHECK(texts(seen.events) == Texts{"true", "false", "false"});

  SECTION("and a time in the future silences nothing") {
    driver->send(at(now + 24h, make_value(prop::NIGHT_MODE, false)));
    driver->send(at(now, make_value(prop::NIGHT_MODE, true)));
    rig.settle();
    CHECK(texts(seen.events).back() == "true");
  }
}

TEST_CASE_METHOD(VehicleFixture, "a subscriber gets one first event for each area") {
  testing::Recorder<Value> seen;
  SECTION("of a static property too, which the driver is not asked to send") {
    watch(seen, {prop::INFO_MAKE});
    CHECK(texts(seen.events) == Texts{"Acme"});
    CHECK(driver->demands.empty());
  }
  SECTION("whose status follows from a failed read") {
    using Row = std::pair<StatusCode, Texts>;
    const Row row =
        GENERATE(Row{StatusCode::NOT_AVAILABLE_DISABLED, {"UNAVAILABLE", "UNAVAILABLE"}},
                 Row{StatusCode::INTERNAL_ERROR, {"ERROR", "ERROR"}}, Row{StatusCode::INVALID_ARG, {}});
    driver->on_get = [&] { return Async<Value>(refusal(row.first, "no")); };
    watch(seen, {prop::HVAC_FAN_SPEED});
    CHECK(texts(seen.events) == row.second);
    CHECK(seen.opened == 1);
  }
  SECTION("which a newer event makes needless") {
    const Promise<Value> slow;
    driver->on_get = [&] { return slow.async(); };
    watch(seen, {prop::NIGHT_MODE});
    driver->send(make_value(prop::NIGHT_MODE, false));
    slow.resolve(make_value(prop::NIGHT_MODE, true));
    rig.settle();
    CHECK(texts(seen.events) == Texts{"false"});
  }
  SECTION("and others do not get it again") {
    watch(seen, {prop::NIGHT_MODE});
    testing::Recorder<Value> later;
    watch(later, {prop::NIGHT_MODE});
    CHECK(seen.events.size() == 1);
    CHECK(later.events.size() == 1);
  }
}

TEST_CASE_METHOD(VehicleFixture, "a refused subscription changes nothing") {
  testing::Recorder<Value> slow;
  testing::Recorder<Value> fast;
  watch(slow, speed(2));
  driver->demand_answer = refusal(StatusCode::INVALID_ARG, "too fast");
  watch(fast, speed(10));
  REQUIRE(fast.end);
  CHECK(fast.end->error().message == "too fast");
  CHECK(fast.opened == 0);
  driver->send(speed_at(rig.now(), 4));
  rig.settle();
  CHECK_FALSE(slow.end);
  CHECK(texts(slow.events).back() == "4");
  CHECK(driver->demands[prop::PERF_VEHICLE_SPEED].at(0).rate_hz == 2);
}

TEST_CASE_METHOD(VehicleFixture, "a subscription outlasts a driver's passing fault") {
  driver->demand_answer = refusal(StatusCode::INTERNAL_ERROR, "oops");
  testing::Recorder<Value> seen;
  watch(seen, {prop::NIGHT_MODE});
  rig.advance(3s);
  driver->demand_answer = {};
  rig.advance(1s);
  CHECK(texts(seen.events) == Texts{"ERROR", "true"});
}

TEST_CASE_METHOD(VehicleFixture, "values are unavailable at once while they cannot be had, and resume") {
  std::vector<std::optional<bool>> seen;
  const Handle following =
      vehicle.follow(prop::NIGHT_MODE, [&](const Reading<bool>& reading) { seen.push_back(reading.value); });
  std::vector<Value> keys;
  const Handle listening =
      vehicle.listen(prop::HW_KEY_INPUT, [&](const Value& value) { keys.push_back(value); });
  rig.settle();
  const Duration start = rig.now();
  const Value day = at(1ns, make_value(prop::NIGHT_MODE, false));

  SECTION("the driver dies") {
    rig.crash("first");
    CHECK(seen.size() == 2);
    driver = &add_driver("first", usual_configs(), {day});
  }
  SECTION("the driver loses the vehicle") {
    driver->send_description({{}, "no bus"});
    driver->send(day);
    driver->send_description({usual_configs()});
  }
  SECTION("a driver comes that lacks the property") {
    driver->send_description({{speed_config()}});
    driver->send(day);
    driver->send_description({usual_configs()});
  }
  SECTION("its events overflow") {
    driver->values[key_of(day.property, 0)] = day;
    driver->event_streams.at(0).end(make_error(Code::OVERFLOWED, "too many"));
    rig.advance(0s);
  }
  SECTION("the service itself dies") {
    rig.crash();
    driver->send(day);
    REQUIRE(rig.start());
  }
  rig.settle();
  CHECK(seen == std::vector<std::optional<bool>>{true, std::nullopt, false});
  CHECK(rig.now() == start);
  CHECK(driver->demands[prop::HW_KEY_INPUT].size() == 1);
  driver->send(make_value(prop::HW_KEY_INPUT, {0, 24, 0}));
  rig.settle();
  CHECK(texts(keys) == Texts{"0 24 0"});
}

TEST_CASE_METHOD(VehicleFixture, "new configs reach subscriptions and followers of configs") {
  std::vector<std::size_t> area_counts;
  const Handle configs = vehicle.follow_config(prop::DOOR_LOCK, [&](const Config* config) {
    area_counts.push_back(config == nullptr ? 0 : config->areas.size());
  });
  testing::Recorder<Value> seen;
  watch(seen, {prop::DOOR_LOCK});
  driver->send(make_value(prop::DOOR_LOCK, true, 1));
  driver->send(make_value(prop::DOOR_LOCK, false, 4));
  driver->send_description({{default_config(prop::DOOR_LOCK, {1})}});
  rig.settle();
  driver->send_description({{default_config(prop::DOOR_LOCK, {1, 4}), speed_config()}});
  rig.settle();
  driver->send_description({{default_config(prop::DOOR_LOCK, {1, 4})}});
  rig.settle();
  seen.events.clear();
  driver->send_description({{default_config(prop::DOOR_LOCK, {4})}});
  rig.settle();
  CHECK(area_counts == std::vector<std::size_t>{0, 1, 2, 1});
  CHECK(texts(seen.events) == Texts{"UNAVAILABLE", "false"});
}

TEST_CASE_METHOD(VehicleFixture, "an injected value reaches subscribers even if the driver takes none") {
  testing::Recorder<Value> seen;
  watch(seen, {prop::NIGHT_MODE});
  CHECK(rig.wait(proxy.inject(make_value(prop::NIGHT_MODE, false))));
  CHECK(texts(seen.events) == Texts{"true", "false"});
  CHECK(rig.wait(proxy.inject(make_value(prop::HVAC_FAN_SPEED, 1, 0x1))).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(proxy.inject(make_value(prop::ENGINE_RPM, 1))).code() == Code::NOT_FOUND);
}

TEST_CASE_METHOD(VehicleFixture,
                 "whatever happens, subscribers end up with the driver's state, and it with theirs") {
  std::mt19937 random(GENERATE(range(1U, 11U)));
  std::map<unsigned, testing::Recorder<Value>> seen;
  std::int32_t level = 0;
  bool is_up = true;
  driver->send(make_value(prop::HVAC_FAN_SPEED, level, 0x4));
  for (int step = 0; step < 100; ++step) {
    const unsigned who = random() % 4;
    const unsigned action = random() % 10;
    if (action < 3) {
      seen.erase(who);
      seen[who].handle =
          proxy.subscribe({prop::HVAC_FAN_SPEED, {0x4}}, seen[who].handler(), seen[who].options());
    } else if (action < 5) {
      seen.erase(who);
    } else if (action < 9) {
      driver->send(make_value(prop::HVAC_FAN_SPEED, ++level, 0x4));
    } else {
      is_up = !is_up;
      driver->demands.clear();
      driver->send_description({usual_configs(), is_up ? "" : "gone"});
    }
    if (random() % 3 != 0) continue;
    rig.settle();
    for (auto& entry : seen)
      REQUIRE(texts(entry.second.events).back() == (is_up ? cat(level) : "UNAVAILABLE"));
    REQUIRE(driver->demands[prop::HVAC_FAN_SPEED].empty() == (seen.empty() || !is_up));
  }
}

}  // namespace carhost::vehicle
