#include "fixture.hpp"

namespace carhost::vehicle {

TEST_CASE_METHOD(PropertyFixture, "subscribers get samples at their own rates") {
  testing::Recorder<Value> fast;
  testing::Recorder<Value> slow;
  watch(fast, {prop::PERF_VEHICLE_SPEED, {}, 1000});
  watch(slow, {prop::PERF_VEHICLE_SPEED, {}, 2});
  CHECK_THAT(rig.dump("vehicle"), Catch::Contains("at 100 Hz"));
  rig.advance(1s);
  CHECK(fast.events.size() == 101);
  CHECK(slow.events.size() == 3);
  fast.handle.reset();
  rig.settle();
  CHECK_THAT(rig.dump("vehicle"), Catch::Contains("at 2 Hz"));
}

TEST_CASE_METHOD(PropertyFixture, "a slow subscriber that skips repeats still gets the last change") {
  testing::Recorder<Value> fast;
  testing::Recorder<Value> slow;
  watch(fast, {prop::PERF_VEHICLE_SPEED, {}, 10, 0, true});
  watch(slow, {prop::PERF_VEHICLE_SPEED, {}, 1, 0, true});
  driver->publish(prop::PERF_VEHICLE_SPEED, 8);
  rig.advance(3s);
  CHECK(texts(fast.events) == Texts{"0", "8"});
  CHECK(texts(slow.events) == Texts{"0", "8"});
}

TEST_CASE_METHOD(PropertyFixture,
                 "a value that is set twice gives one event, and one that is emitted twice gives two") {
  testing::Recorder<Value> seen;
  watch(seen, {prop::HVAC_FAN_SPEED, {kLeft}});
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 5, {kLeft})));
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 5, {kLeft})));
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 6, {kRight})));
  driver->emit(make_value(prop::HVAC_FAN_SPEED, 5, kLeft));
  rig.settle();
  CHECK(texts(seen.events) == Texts{"3", "5", "5"});
}

TEST_CASE_METHOD(PropertyFixture, "equal subscriptions share one stream from the vehicle, and stay apart") {
  Bus& other = rig.client("CAR_VENDOR_EXTENSION");
  testing::Recorder<Value> first;
  testing::Recorder<Value> second;
  first.handle = property::Proxy(other).subscribe({kVendorLevel}, first.handler(), first.options());
  driver->publish(kVendorLevel, 2);
  watch(second, {kVendorLevel});
  CHECK_THAT(rig.dump("vehicle"), Catch::Contains("1 subscribers"));
  CHECK(second.opened == 1);

  SECTION("when one leaves") { rig.disconnect(other); }
  SECTION("when one loses its permission") {
    Config config = default_config(kVendorLevel);
    config.read_permission = "ACME_SECRET";
    add_config(config);
    second.events.resize(1);
  }
  driver->publish(kVendorLevel, 3);
  rig.settle();
  CHECK(texts(first.events) == Texts{"1", "2"});
  CHECK(texts(second.events) == Texts{"2", "3"});
}

TEST_CASE_METHOD(PropertyFixture, "subscribing while a read is refused gives one UNAVAILABLE event") {
  driver->before_get = [](const Value& /*request*/) {
    return Status(refusal(StatusCode::NOT_AVAILABLE_DISABLED, "off"));
  };
  testing::Recorder<Value> seen;
  watch(seen, {prop::HVAC_FAN_SPEED, {kLeft}});
  CHECK(seen.events ==
        std::vector<Value>{{prop::HVAC_FAN_SPEED, kLeft, ValueStatus::UNAVAILABLE, rig.now().count()}});
}

TEST_CASE_METHOD(PropertyFixture, "a bad subscription is refused") {
  using Row = std::pair<Subscription, Code>;
  const Row row =
      GENERATE(Row{{prop::ENGINE_RPM}, Code::NOT_FOUND}, Row{{prop::AP_POWER_STATE_REQ}, Code::NOT_FOUND},
               Row{{prop::HVAC_FAN_SPEED, {0x5}}, Code::INVALID_ARGUMENT},
               Row{{prop::SEAT_MEMORY_SET}, Code::INVALID_ARGUMENT},
               Row{{prop::PERF_VEHICLE_SPEED, {}, -1}, Code::INVALID_ARGUMENT},
               Row{{prop::PERF_VEHICLE_SPEED, {}, 1, 0.5F}, Code::INVALID_ARGUMENT});
  testing::Recorder<Value> seen;
  watch(seen, row.first);
  REQUIRE(seen.end);
  CHECK(seen.end->code() == row.second);
  CHECK(seen.opened == 0);
}

TEST_CASE_METHOD(PropertyFixture, "a subscription ends when its permission is withdrawn or changes") {
  testing::Recorder<Value> seen;
  rig.regrant(app, "CAR_VENDOR_EXTENSION");
  watch(seen, {kVendorLevel});
  SECTION("by the manifest") { rig.regrant(app, "CAR_INFO"); }
  SECTION("by the driver") {
    Config config = default_config(kVendorLevel);
    config.read_permission = "ACME_SECRET";
    add_config(config);
  }
  driver->publish(kVendorLevel, 42);
  rig.settle();
  REQUIRE(seen.end);
  CHECK(seen.end->code() == Code::NOT_PERMITTED);
  CHECK_FALSE(contains(texts(seen.events), "42"));
}

TEST_CASE_METHOD(PropertyFixture, "an app's subscription outlasts the driver and both services") {
  std::vector<std::optional<std::int32_t>> seen;
  const Handle handle = properties.subscribe(
      prop::HVAC_FAN_SPEED, [&](const Reading<std::int32_t>& reading) { seen.push_back(reading.value); },
      {.areas = {kLeft}});
  rig.settle();
  const std::string victim = GENERATE("driver", "vehicle", "property");
  rig.crash(victim);
  CHECK(seen.size() == 2);
  if (victim == "driver") {
    rig.add<CarDriver>("driver", usual_configs());
  } else {
    REQUIRE(rig.start_plugin(victim));
  }
  rig.settle();
  CHECK(seen == std::vector<std::optional<std::int32_t>>{3, std::nullopt, 3});
}

TEST_CASE_METHOD(PropertyFixture, "a subscription waits for a driver that has not described itself") {
  rig.crash("driver");
  REQUIRE(rig.start_plugin("vehicle"));
  testing::Recorder<Value> permitted;
  testing::Recorder<Value> refused;
  rig.regrant(app, "CAR_INFO");
  watch(permitted, {prop::INFO_MAKE});
  watch(refused, {prop::PERF_VEHICLE_SPEED});
  CHECK(rig.wait(properties.get(prop::INFO_MAKE)).code() == Code::UNAVAILABLE);
  rig.add<CarDriver>("driver", usual_configs());
  rig.settle();
  CHECK(texts(permitted.events) == Texts{"UNAVAILABLE", "Acme"});
  CHECK(texts(refused.events) == Texts{"UNAVAILABLE"});
  CHECK(refused.end.value_or(Status()).code() == Code::NOT_PERMITTED);
}

}  // namespace carhost::vehicle
