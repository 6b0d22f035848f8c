#include "fixture.hpp"

#include <carhost/interfaces/feature_veto.hpp>

namespace carhost::vehicle {

TEST_CASE_METHOD(VehicleFixture, "requests are checked before they reach a driver") {
  CHECK(status_of(rig.wait(vehicle.get(prop::HVAC_FAN_SPEED, 0x1)).error()) == StatusCode::INVALID_ARG);
  CHECK(status_of(rig.wait(vehicle.set(prop::PERF_VEHICLE_SPEED, 3)).error()) == StatusCode::ACCESS_DENIED);
  CHECK(status_of(rig.wait(proxy.set({prop::HVAC_FAN_SPEED, 0x4})).error()) == StatusCode::INVALID_ARG);
  CHECK(rig.wait(vehicle.get(prop::ENGINE_RPM)).code() == Code::NOT_FOUND);
  CHECK(driver->gets == 0);
  CHECK(driver->sets.empty());
}

TEST_CASE_METHOD(VehicleFixture, "a driver's answer is made sound") {
  SECTION("no value is NOT_AVAILABLE") {
    driver->on_get = [] { return Async<Value>(Value{}); };
    CHECK(status_of(rig.wait(vehicle.get(prop::NIGHT_MODE)).error()) == StatusCode::NOT_AVAILABLE);
  }
  SECTION("an empty scalar is ERROR") {
    driver->send({prop::NIGHT_MODE});
    CHECK(rig.wait(proxy.get({prop::NIGHT_MODE}))->status == ValueStatus::ERROR);
  }
  SECTION("another property's value is not passed on") {
    driver->on_get = [] { return Async<Value>(make_value(prop::PERF_VEHICLE_SPEED, 9)); };
    CHECK(rig.wait(proxy.get({prop::NIGHT_MODE})).code() == Code::INTERNAL);
  }
  SECTION("a missing time is now") {
    rig.advance(5s);
    CHECK(rig.wait(proxy.get({prop::NIGHT_MODE}))->timestamp_ns == rig.now().count());
  }
  SECTION("the reason and the vendor's code are kept") {
    driver->on_set = [] {
      return Async<void>(refusal(StatusCode::NOT_AVAILABLE_SPEED_HIGH, "too fast", 0xBEEF));
    };
    const Status status = rig.wait(vehicle.set(prop::HVAC_FAN_SPEED, 1, 0x4));
    CHECK(status.code() == Code::UNAVAILABLE);
    CHECK(static_cast<std::uint32_t>(status.error().detail) == 0xBEEF0008);
  }
}

TEST_CASE_METHOD(VehicleFixture, "a busy driver is asked every 100 ms for 2 s") {
  std::size_t refusals = GENERATE(3, 1000);
  const bool gives_up = refusals > 20;
  driver->on_set = [&] {
    return refusals-- > 0 ? Async<void>(refusal(StatusCode::TRY_AGAIN, "busy")) : Async<void>();
  };
  const Duration start = rig.now();
  CHECK(rig.wait(vehicle.set(prop::HVAC_FAN_SPEED, 1, 0x4)).code() ==
        (gives_up ? Code::TRY_AGAIN : Code::OK));
  CHECK(rig.now() - start == (gives_up ? 2000ms : 300ms));
  CHECK(driver->sets.size() == (gives_up ? 21 : 4));
}

TEST_CASE_METHOD(VehicleFixture, "a retried set does not undo a newer one") {
  driver->on_set = [&] {
    return driver->sets.size() == 1 ? Async<void>(refusal(StatusCode::TRY_AGAIN, "")) : Async<void>();
  };
  auto older = vehicle.set(prop::HVAC_FAN_SPEED, 1, 0x4);
  rig.advance(50ms);
  CHECK(rig.wait(vehicle.set(prop::HVAC_FAN_SPEED, 2, 0x4)));
  CHECK(rig.wait(std::move(older)).code() == Code::CANCELLED);
  CHECK(texts(driver->sets) == Texts{"1", "2"});
}

TEST_CASE_METHOD(VehicleFixture, "a call that a driver never answers fails after 10 s") {
  const Promise<Value> never;
  driver->on_get = [&] { return never.async(); };
  const Duration start = rig.now();
  const auto value = rig.wait(proxy.get({prop::NIGHT_MODE}, {1min}));
  CHECK(value.code() == Code::TIMED_OUT);
  CHECK(status_of(value.error()) == StatusCode::INTERNAL_ERROR);
  CHECK(rig.now() - start == 10s);
}

TEST_CASE_METHOD(VehicleFixture, "a static value is read once for each run of its driver") {
  CHECK(*rig.wait(vehicle.get(prop::INFO_MAKE)) == "Acme");
  CHECK(*rig.wait(vehicle.get(prop::INFO_MAKE)) == "Acme");
  CHECK(driver->gets == 1);
  rig.crash("first");
  CHECK(rig.wait(vehicle.get(prop::INFO_MAKE)).code() == Code::UNAVAILABLE);
  add_driver("first", usual_configs(), {make_value(prop::INFO_MAKE, "Other")});
  rig.settle();
  CHECK(*rig.wait(vehicle.get(prop::INFO_MAKE)) == "Other");
}

TEST_CASE_METHOD(VehicleFixture, "the first listed driver wins each property") {
  constexpr Property<float> kOwn{make_id(Group::VENDOR, AreaType::GLOBAL, Type::FLOAT, 1)};
  auto& second = add_driver("second", {default_config(prop::NIGHT_MODE), default_config(kOwn)},
                            {make_value(prop::NIGHT_MODE, false), make_value(kOwn, 2.5F)});
  REQUIRE(rig.start());
  CHECK(rig.wait(vehicle.configs())->configs.size() == usual_configs().size() + 1);
  CHECK(*rig.wait(vehicle.get(prop::NIGHT_MODE)));
  CHECK(*rig.wait(vehicle.get(kOwn)) == 2.5F);
  CHECK(rig.wait(proxy.debug({"second", {"--list"}}))->text == "2 configs; --list");
  CHECK(rig.wait(proxy.debug({"third"})).code() == Code::NOT_FOUND);

  testing::Recorder<Value> seen;
  watch(seen, {prop::NIGHT_MODE});
  second.send(make_value(prop::NIGHT_MODE, false));
  rig.crash("first");
  CHECK(texts(seen.events) == Texts{"true", "UNAVAILABLE"});
  CHECK(rig.wait(vehicle.get(prop::NIGHT_MODE)).code() == Code::UNAVAILABLE);

  SECTION("and a later one does not stand in while the first has not said what it has") {
    REQUIRE(rig.start());
    CHECK(rig.wait(vehicle.configs())->incomplete);
    CHECK(rig.wait(vehicle.get(prop::NIGHT_MODE)).code() == Code::UNAVAILABLE);
    CHECK(*rig.wait(vehicle.get(kOwn)) == 2.5F);
    add_driver("first", {speed_config()});
    rig.settle();
    CHECK(texts(seen.events).back() == "false");
  }
}

TEST_CASE_METHOD(VehicleFixture, "a faulty config is reported, and the others are served") {
  Config upside_down = speed_config();
  upside_down.min_rate_hz = 50;
  driver->send_description({{upside_down, default_config(0x7FFF0001), default_config(prop::NIGHT_MODE),
                             default_config(prop::NIGHT_MODE)}});
  CHECK(rig.wait(vehicle.configs())->configs.size() == 1);
  CHECK_THAT(rig.log(), Catch::Contains("PERF_VEHICLE_SPEED: its sample rates are 50 to 10 Hz") &&
                            Catch::Contains("0x7FFF0001: its id") &&
                            Catch::Contains("NIGHT_MODE: it is declared twice"));
}

TEST_CASE_METHOD(VehicleFixture, "the vehicle vetoes features") {
  const feature_veto::Proxy veto(bus);
  CHECK(rig.wait(veto.vetoed_features())->features.empty());

  driver->send_description({{default_config(prop::DISABLED_OPTIONAL_FEATURES)}});
  CHECK_FALSE(rig.wait(veto.vetoed_features()));
  CHECK(driver->gets == 2);

  driver->send(make_value(prop::DISABLED_OPTIONAL_FEATURES, "diagnostic, car_evs_service,"));
  CHECK(rig.wait(veto.vetoed_features())->features == Texts{"diagnostic", "car_evs_service"});

  driver->description = {{}, "still connecting"};
  REQUIRE(rig.start());
  CHECK_THAT(rig.wait(veto.vetoed_features()).error().message, Catch::Contains("still connecting"));
}

}  // namespace carhost::vehicle
