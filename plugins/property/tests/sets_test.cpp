#include "fixture.hpp"

namespace carhost::vehicle {

TEST_CASE_METHOD(PropertyFixture, "a set can wait for its value") {
  const SetOptions waiting{kLeft, true, 3s};
  const Duration start = rig.now();
  driver->instead_of_set = [](const Value& /*value*/) { return Async<void>(); };

  SECTION("which may be there already") { CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 3, waiting))); }
  SECTION("until an event shows it") {
    auto set = properties.set(prop::HVAC_FAN_SPEED, 5, waiting);
    driver->publish(prop::HVAC_FAN_SPEED, 4, kLeft);
    driver->publish(prop::HVAC_FAN_SPEED, 5, kRight);
    rig.advance(1s);
    CHECK_FALSE(set.ready());
    driver->publish(prop::HVAC_FAN_SPEED, 5, kLeft);
    CHECK(rig.wait(std::move(set)));
  }
  SECTION("but not without the driver's consent") {
    driver->instead_of_set = [](const Value& /*value*/) {
      return Async<void>(refusal(StatusCode::NOT_AVAILABLE_DISABLED, "off"));
    };
    CHECK(status_of(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 3, waiting)).error()) ==
          StatusCode::NOT_AVAILABLE_DISABLED);
  }
  SECTION("until its time is up") {
    CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 5, waiting)).error().message ==
          "the vehicle did not report HVAC_FAN_SPEED in ROW_1_LEFT = 5 within 3000 ms");
    CHECK(rig.now() - start == 3s);
  }
  SECTION("or a set error comes") {
    auto set = properties.set(prop::HVAC_FAN_SPEED, 5, waiting);
    rig.settle();
    driver->report_set_error(prop::HVAC_FAN_SPEED, kLeft, StatusCode::NOT_AVAILABLE_SAFETY);
    CHECK(rig.wait(std::move(set)).code() == Code::UNAVAILABLE);
  }
  SECTION("though not for a suggestion, nor for no time") {
    CHECK(rig.wait(properties.set(prop::HVAC_TEMPERATURE_VALUE_SUGGESTION, {20, 0x30, 0, 0}, {.wait = true}))
              .code() == Code::INVALID_ARGUMENT);
    CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 5, {kLeft, true, 0s})).code() ==
          Code::INVALID_ARGUMENT);
  }
  rig.advance(1ms);
  CHECK_THAT(rig.dump("vehicle"), !Catch::Contains("subscribers"));
}

TEST_CASE_METHOD(PropertyFixture, "a set error goes to the last successful setter alone") {
  Properties other(rig.client());
  std::vector<StatusCode> mine;
  std::vector<StatusCode> theirs;
  const Handle first = properties.on_set_error([&](const SetError& error) { mine.push_back(error.status); });
  const Handle second = other.on_set_error([&](const SetError& error) { theirs.push_back(error.status); });
  CHECK(rig.wait(other.set(prop::HVAC_FAN_SPEED, 4, {kLeft})));
  CHECK(rig.wait(properties.set(prop::HVAC_FAN_SPEED, 5, {kLeft})));
  CHECK_FALSE(rig.wait(other.set(prop::HVAC_FAN_SPEED, 9, {kLeft})));

  using enum StatusCode;
  driver->report_set_error(prop::HVAC_FAN_SPEED, kRight, INVALID_ARG);
  for (const StatusCode status :
       {TRY_AGAIN, INVALID_ARG, ACCESS_DENIED, NOT_AVAILABLE_SPEED_LOW, StatusCode{99}}) {
    driver->report_set_error(prop::HVAC_FAN_SPEED, kLeft, status);
  }
  rig.settle();
  CHECK(mine == std::vector{TRY_AGAIN, INVALID_ARG, ACCESS_DENIED, NOT_AVAILABLE, INTERNAL_ERROR});
  CHECK(theirs.empty());
}

TEST_CASE_METHOD(PropertyFixture, "a batch has one outcome for each entry") {
  const Duration start = rig.now();
  driver->set_status(prop::HVAC_FAN_SPEED, kRight, ValueStatus::UNAVAILABLE);
  driver->before_get = [&](const Value& request) -> Status {
    const bool is_busy =
        request.property == prop::FUEL_LEVEL || (request.property == kVendorLevel && rig.now() < start + 3s);
    return is_busy ? Status(refusal(StatusCode::TRY_AGAIN, "busy")) : Status();
  };
  const auto read = rig.wait(proxy.get_batch(
      {{{prop::HVAC_FAN_SPEED, kLeft}, {prop::HVAC_FAN_SPEED, kRight}, {prop::FUEL_LEVEL}, {kVendorLevel}},
       5000}));
  Texts outcomes;
  for (const property::Outcome& each : read->outcomes)
    outcomes.push_back(each.code == 0 ? format_value(each.value) : cat(Code{each.code}));
  CHECK(outcomes == Texts{"3", "UNAVAILABLE", "TIMED_OUT", "1"});
  CHECK(rig.now() - start == 5s);

  const auto written = rig.wait(proxy.set_batch(
      {{{make_value(kVendorLevel, 6), true}, {make_value(prop::HVAC_FAN_SPEED, 2, kRight), true, 500}}}));
  CHECK(Code{written->outcomes.at(0).code} == Code::OK);
  CHECK(Code{written->outcomes.at(1).code} == Code::TIMED_OUT);
}

TEST_CASE_METHOD(PropertyFixture, "one invalid or repeated entry refuses a batch") {
  const property::SetRequest good{make_value(kVendorLevel, 6)};
  CHECK_THAT(
      rig.wait(proxy.set_batch({{good, {make_value(prop::HVAC_FAN_SPEED, 8, kLeft)}}})).error().message,
      Catch::StartsWith("entry 1: 8 is out of range"));
  CHECK(rig.wait(proxy.set_batch({{good, good}})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(proxy.get_batch({{{kVendorLevel}, {kVendorLevel}}})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(property::Proxy(rig.client("CAR_INFO")).get_batch({{{prop::INFO_MAKE}, {prop::INFO_VIN}}}))
            .code() == Code::NOT_PERMITTED);
  CHECK(driver->sets + CarDriver::gets == 0);
}

TEST_CASE_METHOD(PropertyFixture, "a connection that piles up requests is refused, and others are not") {
  std::vector<Promise<void>> held;
  driver->instead_of_set = [&](const Value& /*value*/) { return held.emplace_back().async(); };
  property::SetBatch batch;
  for (int i = 0; i < 4096; ++i) batch.requests.push_back({make_value(kVendorLevel, i)});
  const auto pending = proxy.set_batch(batch, {1min});
  rig.advance(1ms);
  CHECK(rig.wait(proxy.get({prop::INFO_MAKE})).code() == Code::TRY_AGAIN);
  CHECK(rig.wait(Properties(rig.client()).get(prop::INFO_MAKE)));
  rig.advance(11s);
  CHECK(rig.wait(proxy.get({prop::INFO_MAKE})));
}

}  // namespace carhost::vehicle
