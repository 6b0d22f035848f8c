#include "messages.hpp"
#include "support.hpp"

#include <random>

namespace carhost::vms {
namespace {

using Ints = std::vector<std::int32_t>;
using Messages = std::vector<Ints>;

struct MapsInCar : Maps {
  MapsInCar() : Maps(true) {}

  /// What the vehicle gets in answer.
  Messages from_vehicle(const Ints& numbers, const Bytes& bytes = {}) {
    car.sets.clear();
    car.publish({.property = vehicle::prop::VEHICLE_MAP_SERVICE, .int32s = numbers, .bytes = bytes});
    return to_vehicle();
  }
  Messages to_vehicle() {
    rig.settle();
    Messages all;
    for (const vehicle::Value& value : car.sets) all.push_back(value.int32s);
    return all;
  }

  const std::int32_t service = static_cast<std::int32_t>(rig.now() / 1ms);
};

}  // namespace

TEST_CASE_METHOD(MapsInCar, "the vehicle's session") {
  CHECK(to_vehicle() == Messages{{17, service, -1}});
  CHECK(from_vehicle({17, service, 5}) == Messages{{9, 0, 0}});
  CHECK(from_vehicle({5, 7, 1, 1, 2, 3, 0}) == Messages{{9, 1, 1, 1, 2, 3, 1, 7}});
  CHECK(from_vehicle({1, 1, 2, 3}) == Messages{{11, 1, 1, 0, 1, 2, 3}});
  CHECK(from_vehicle({17, -1, 6}) == Messages{{17, service, 6}, {9, 2, 0}});
  // The old subscription went with the session, so it counts again.
  CHECK(from_vehicle({1, 1, 2, 3}) == Messages{{11, 3, 1, 0, 1, 2, 3}});
}

TEST_CASE_METHOD(MapsInCar, "the vehicle's subscriptions add up, and the two kinds are kept apart") {
  CHECK(from_vehicle({2, 1, 2, 3, 8}) == Messages{{11, 1, 0, 1, 1, 2, 3, 1, 8}});
  CHECK(from_vehicle({2, 1, 2, 3, 7}) == Messages{{11, 2, 0, 1, 1, 2, 3, 2, 7, 8}});
  CHECK(from_vehicle({1, 4, 5, 6}) == Messages{{11, 3, 1, 1, 4, 5, 6, 1, 2, 3, 2, 7, 8}});
  CHECK(from_vehicle({3, 1, 2, 3}).empty());
  CHECK(from_vehicle({4, 4, 5, 6, 7}).empty());
  CHECK(from_vehicle({4, 1, 2, 3, 8}) == Messages{{11, 4, 1, 1, 4, 5, 6, 1, 2, 3, 1, 7}});
  CHECK(from_vehicle({3, 4, 5, 6}) == Messages{{11, 5, 0, 1, 1, 2, 3, 1, 7}});
  CHECK(from_vehicle({7}) == Messages{{10, 5, 0, 1, 1, 2, 3, 1, 7}});
}

TEST_CASE_METHOD(MapsInCar, "the vehicle and apps share publishers, layers and data") {
  a.offer('a', {{kY}});
  CHECK(from_vehicle({13}, {'v'}) == Messages{{14, 2}});
  CHECK(from_vehicle({15, 1}) == Messages{{16}});
  CHECK(car.sets.back().bytes == Bytes{'a'});
  CHECK(from_vehicle({15, 9}) == Messages{{16}});
  CHECK(car.sets.back().bytes.empty());
  from_vehicle({5, 2, 2, 1, 2, 3, 1, 4, 5, 6, 7, 7, 7, 1, 8, 8, 8});
  CHECK(from_vehicle({6}) == Messages{{8, 2, 2, 1, 2, 3, 1, 2, 4, 5, 6, 1, 1}});

  const Bytes payload(GENERATE(1, 100000), 42);
  b.subscribe({{{9, 9, 9}}});
  from_vehicle({12, 9, 9, 9, 77}, payload);
  CHECK((b.payloads == std::vector<Bytes>{payload}));
  from_vehicle({1, 4, 5, 6});
  REQUIRE(a.send(kY, 1, payload));
  CHECK(to_vehicle().back() == Ints{12, 4, 5, 6, 1});
  CHECK((car.sets.back().bytes == payload));
}

TEST_CASE_METHOD(MapsInCar, "short and unknown messages are dropped") {
  a.subscribe({}, true);
  for (const Ints& bad : Messages{{},
                                  {0},
                                  {18},
                                  {9, 0, 0},
                                  {1, 1, 2},
                                  {2, 1, 2, 3},
                                  {5, 7},
                                  {5, 7, -1},
                                  {5, 7, INT32_MAX, 1},
                                  {5, 7, 1, 1, 2, 3, 1, 4, 5},
                                  {12, 1, 2, 3, 7},
                                  {13},
                                  {15},
                                  {17, 1}}) {
    CHECK(from_vehicle(bad).empty());
  }
  CHECK(a.payloads.empty());
  CHECK_THAT(rig.log(), Catch::Contains("OFFERING needs more than its 9 integers"));

  std::mt19937 random(1);
  for (int round = 0; round < 5000; ++round) {
    vehicle::Value value{.int32s = Ints(1 + random() % 16)};
    for (std::int32_t& number : value.int32s) number = static_cast<std::int32_t>(random() % 4) - 1;
    value.int32s[0] = 5;
    const auto message = parse_message(value);
    std::size_t used = 3;
    for (const Offering& offering : message.value_or({}).offerings)
      used += 4 + 3 * offering.dependencies.size();
    if (message) REQUIRE(used <= value.int32s.size());
  }
}

TEST_CASE_METHOD(MapsInCar,
                 "a slow vehicle gets its messages one at a time and in order, and loses only data") {
  a.offer('a', {{kX}});
  from_vehicle({1, 1, 2, 3});
  car.sets.clear();
  car.on_set = [this](const vehicle::Value&) { return car.context().sleep(10ms); };
  for (int count = 0; count < 10; ++count) REQUIRE(a.send(kX, 1, Bytes(1'000'000)));
  a.offer('a', {});
  CHECK(to_vehicle().size() == 1);
  rig.advance(1s);
  CHECK(to_vehicle().size() == 6);
  CHECK(to_vehicle().back() == Ints{9, 2, 0});
  CHECK_THAT(csv(), Catch::Contains(",1,2,3,0,0,5000000,5,5000000,5\n"));
}

TEST_CASE_METHOD(MapsInCar, "the vehicle's own counters come from a vendor property") {
  const Proxy admin(rig.client());
  CHECK(rig.wait(admin.vehicle_metrics()).code() == Code::NOT_FOUND);
  rig.stop();
  CHECK_FALSE(rig.start("client_metrics_property = 0x11700001"));
  REQUIRE(rig.start("client_metrics_property = 0x21700001"));
  car.publish({.property = 0x21700001, .bytes = {1, 2}});
  CHECK(rig.wait(admin.vehicle_metrics())->bytes == Bytes{1, 2});
}

}  // namespace carhost::vms
