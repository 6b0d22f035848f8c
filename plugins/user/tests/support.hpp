#pragma once

#include <carhost/testing/apps_bench.hpp>
#include <carhost/testing/power_bench.hpp>
#include <carhost/users.hpp>

namespace carhost::user {

using Ints = std::vector<std::int32_t>;
namespace prop = vehicle::prop;

struct UserRig : testing::PowerBench {
  /// The vehicle has the User HAL, and answers each request of a kind that is in `replies`, with the id put
  /// first.
  void fit_hal() {
    const std::int32_t properties[] = {prop::INITIAL_USER_INFO, prop::SWITCH_USER, prop::CREATE_USER,
                                       prop::REMOVE_USER, prop::USER_IDENTIFICATION_ASSOCIATION};
    for (const std::int32_t property : properties) car.declare(property);
    car.on_set = [this](const vehicle::Value& value) -> Async<void> {
      if (!replies.contains(value.property)) return {};
      Ints ints = replies[value.property];
      ints.insert(ints.begin(), value.int32s[0]);
      send(value.property, ints, reply_text, false);
      return {};
    };
  }

  /// Users 0:1, 10:8 (current) and 11:0; the next request has the id 7.
  void start_with_hal() {
    fit_hal();
    REQUIRE(rig.start("user_hal = true"));
    REQUIRE(bench.add_user({"Bo"}) == 11);
    for (int i = 0; i < 4; ++i) CHECK_FALSE(rig.wait(users.get_association({{AssociationType::KEY_FOB}})));
    replies.clear();
    car.sets.clear();
  }

  void send(std::int32_t property, const Ints& ints, const std::string& text = {}, bool settle = true) {
    car.publish({.property = property, .int32s = ints, .text = text});
    if (settle) rig.settle();
  }
  void sleep_and_wake() {
    request(1, 4);
    request(3);
    REQUIRE(rig.advance_until([this] { return system.asleep(); }, 1min));
    system.resume();
    rig.settle();
  }
  std::vector<Ints> written(std::int32_t property) {
    rig.settle();
    std::vector<Ints> all;
    for (const vehicle::Value& value : car.sets_of(property)) all.push_back(value.int32s);
    return all;
  }
  Async<SwitchResult> begin_switch(std::int32_t id) {
    Async<SwitchResult> pending = users.switch_user({id});
    rig.settle();
    return pending;
  }
  int status_of(Async<SwitchResult> pending) {
    return static_cast<int>(bench.call(std::move(pending)).status);
  }
  int switch_to(std::int32_t id) { return status_of(begin_switch(id)); }
  int remove(std::int32_t id) { return static_cast<int>(bench.call(users.remove({id})).status); }
  Users all() { return bench.call(users.list()); }
  std::int32_t current() { return all().current; }
  Ints ids() {
    Ints found;
    for (const User& user : all().users) found.push_back(user.id);
    return found;
  }

  testing::AppsBench bench{rig};
  Proxy& users = bench.users;
  std::map<std::int32_t, Ints> replies{{prop::INITIAL_USER_INFO, {0}}, {prop::CREATE_USER, {1}}};
  std::string reply_text;
};

}  // namespace carhost::user
