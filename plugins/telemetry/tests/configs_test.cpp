#include "config.hpp"
#include "support.hpp"

#include <protozero/pbf_writer.hpp>

#include <random>

namespace {

AndroidConfig android_config() {
  std::string bytes;
  {
    protozero::pbf_writer config(bytes);
    config.add_string(1, "job");
    config.add_int32(2, 3);
    config.add_string(3, "-- nothing");
    config.add_string(9, "from a later release");
    for (const unsigned kind : {1U, 2U, 5U}) {
      protozero::pbf_writer subscriber(config, 4);
      subscriber.add_string(1, "f");
      subscriber.add_int32(3, 50);
      protozero::pbf_writer publisher(subscriber, 2);
      protozero::pbf_writer parameters(publisher, kind);
      parameters.add_int32(1, kind == 1 ? vehicle::prop::PERF_VEHICLE_SPEED.id : 7);
      if (kind == 1) parameters.add_float(2, 2.5F);
      if (kind != 5) continue;
      parameters.add_int32(2, -1);
      parameters.add_int32(3, 4);
      parameters.add_string(4, "maps");
    }
  }
  return {"job", {bytes.begin(), bytes.end()}};
}

}  // namespace

TEST_CASE_METHOD(Scripts, "only a higher version replaces a config, and erases its unread reports") {
  REQUIRE(add("", of_pushed(1, ""), 2) == AddStatus::SUCCEEDED);
  REQUIRE(push());
  CHECK(add("", of_pushed(), 2) == AddStatus::ALREADY_EXISTS);
  CHECK(add("", of_pushed(), 1) == AddStatus::VERSION_TOO_OLD);
  CHECK(add("", of_pushed(), 0, "other") == AddStatus::VERSION_TOO_OLD);
  CHECK(add("", of_pushed(1, "f", -1), 3) == AddStatus::PARSE_FAILED);
  rig.fail_commits(true);
  CHECK(add("", of_pushed(), 3) == AddStatus::UNKNOWN);
  rig.fail_commits(false);
  CHECK(overview() == Overview{{{"job", 2}}, 1});
  CHECK(add("not even Lua", of_pushed(), 3) == AddStatus::SUCCEEDED);
  CHECK(fetch() == Results{FetchStatus::PENDING});
  REQUIRE(rig.start());
  CHECK(overview() == Overview{{{"job", 3}}});
}

TEST_CASE_METHOD(Scripts, "a config that cannot be served is refused") {
  CHECK(add("", of_pushed(), 1, "") == AddStatus::PARSE_FAILED);
  CHECK(add(std::string(10240, ' ')) == AddStatus::PARSE_FAILED);
  CHECK(add("", of_property(0x21400001)) == AddStatus::PARSE_FAILED);
  car.declare(vehicle::prop::WATCHDOG_ALIVE);
  CHECK(add("", of_property(vehicle::prop::WATCHDOG_ALIVE)) == AddStatus::PARSE_FAILED);
  CHECK(add("", {.publisher = Publisher::STATS}) == AddStatus::PARSE_FAILED);
  CHECK(add("", {.publisher = Publisher::MEMORY}) == AddStatus::PARSE_FAILED);
  CHECK(add("", of_memory(0, "")) == AddStatus::SUCCEEDED);
  CHECK(add("", of_memory(0, ""), 2) == AddStatus::SUCCEEDED);
  CHECK(add("", of_memory(), 1, "second") == AddStatus::PARSE_FAILED);
  CHECK(push(std::string(10241, ' ')).code() == Code::INVALID_ARGUMENT);
}

TEST_CASE_METHOD(Scripts, "Android's binary configs are read") {
  AndroidConfig encoded = android_config();
  CHECK(*decode_android_config(encoded) ==
        Config{"job",
               3,
               "-- nothing",
               {{"f", 50, Publisher::VEHICLE_PROPERTY, vehicle::prop::PERF_VEHICLE_SPEED, 2.5F, 0, 0, 0, 0},
                {"f", 50, Publisher::PUSHED, 0, 0, 7, 0, 0, 0},
                {"f", 50, Publisher::MEMORY, 0, 0, 0, 7, -1, 4, {"maps"}}}});
  car.declare(vehicle::prop::PERF_VEHICLE_SPEED);
  CHECK(rig.wait(service.add_android({"other", encoded.bytes}))->status == AddStatus::PARSE_FAILED);
  CHECK(rig.wait(service.add_android(encoded))->status == AddStatus::SUCCEEDED);
  encoded.bytes.pop_back();
  CHECK(rig.wait(service.add_android(encoded))->status == AddStatus::PARSE_FAILED);
}

TEST_CASE("a damaged binary config is read or refused") {
  std::mt19937 random(3);
  int refused = 0;
  for (int i = 0; i < 2000; ++i) {
    AndroidConfig encoded = android_config();
    encoded.bytes[random() % encoded.bytes.size()] = static_cast<std::uint8_t>(random());
    refused += decode_android_config(encoded).code() == Code::INVALID_ARGUMENT;
  }
  CHECK(refused > 100);
  CHECK(refused < 1900);
}

TEST_CASE_METHOD(Scripts, "listeners hear of what is unread, and removing a config erases it") {
  add("", of_pushed(1, ""));
  add("", of_pushed(2, ""), 1, "other");
  REQUIRE(push());
  testing::Recorder<Name> ready;
  ready.handle = service.watch_ready(ready.handler());
  REQUIRE(push("", 2));
  CHECK(ready.events == std::vector<Name>{{"job"}, {"other"}});
  REQUIRE(rig.wait(service.remove({"job"})));
  CHECK(fetch().status == FetchStatus::DOES_NOT_EXIST);
  CHECK(overview().waiting == 1);
  REQUIRE(rig.wait(service.remove_all()));
  CHECK(overview() == Overview{});
  CHECK(rig.stored().size() == 1);
}

TEST_CASE_METHOD(Scripts,
                 "reports are numbered, come in replies that fit, and expire at a shutdown after 30 days") {
  start_power();
  rig.set_wall_time(1000s);
  add("", of_pushed(1, ""));
  REQUIRE(push("\xFF"));
  CHECK(
      to_text(json_of(fetch().reports.at(0))) ==
      R"({"ct.id":1,"ct.content":{"hex":"FF"},"metrics.report.id":1,"metrics.report.timestamp_millis":1000000,)"
      R"("metrics.report.boot_count":1})");
  REQUIRE(rig.start());
  for (int i = 0; i < 120; ++i) REQUIRE(push(std::string(10000, 'x')));
  const Results first = fetch();
  CHECK_THAT(to_text(json_of(first.reports.at(0))), Contains(R"("metrics.report.id":2,)"));
  CHECK(first.reports.size() + overview().waiting == 120);
  rig.set_wall_time(1001s + 30 * 24h);
  REQUIRE(push("fresh"));
  request(1, 1);
  CHECK(json_of_own(fetch().reports) == R"({"ct.id":1,"ct.content":"fresh"})");
}

TEST_CASE_METHOD(Scripts, "each type of property has Android's keys") {
  using vehicle::Value;
  constexpr auto kOk = vehicle::ValueStatus::AVAILABLE;
  const auto [value, fields] = GENERATE_COPY(table<Value, std::string>({
      {Value{0x21200001, 0, kOk, 5, {1}}, R"("vp.status":0,"vp.boolVal":true})"},
      {Value{0x21400001, 0, kOk, 5, {7}}, R"("vp.status":0,"vp.intVal":7})"},
      {Value{0x21510001, 0, kOk, 5, {}, {7}}, R"("vp.status":0,"vp.longArrayVal":[7]})"},
      {Value{0x21100001, 0, kOk, 5, {}, {}, {}, {}, "a"}, R"("vp.status":0,"vp.stringVal":"a"})"},
      {Value{0x21700001, 0, kOk, 5, {}, {}, {}, {65}}, R"("vp.status":0,"vp.byteArrayVal":"A"})"},
      {Value{0x21E00001, 0, kOk, 5, {0, 8, 9}, {}, {0.5F}},
       R"("vp.boolVal":false,"vp.intArrayVal":[8,9],"vp.floatVal":0.5})"},
      {Value{0x21400001, 0, vehicle::ValueStatus::ERROR, 5, {7}}, R"("vp.status":2})"},
  }));
  vehicle::Config config = vehicle::default_config(value.property);
  config.config_array = {0, 1, 0, 2, 0, 0, 1, 0, 0};
  car.declare(config);
  car.publish(value);
  add("", of_property(value.property, ""));
  rig.advance(100ms);
  CHECK_THAT(json_of_own(fetch().reports), Catch::StartsWith(cat(R"({"vp.timestamp":5,"vp.propertyId":)",
                                                                 value.property, R"(,"vp.areaId":0,)")) &&
                                               Catch::EndsWith(fields));
}
