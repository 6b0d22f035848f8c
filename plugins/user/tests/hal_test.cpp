#include "support.hpp"

namespace carhost::user {

using Writes = std::vector<Ints>;

TEST_CASE_METHOD(UserRig, "a switch is asked, approved and concluded with Android's integers") {
  start_with_hal();
  auto pending = begin_switch(11);
  CHECK(written(prop::SWITCH_USER) == Writes{{7, 2, 11, 0, 10, 8, 3, 0, 1, 10, 8, 11, 0}});
  CHECK(switch_to(11) == 102);
  send(prop::SWITCH_USER, {6, 3, 1});
  CHECK(current() == 10);
  send(prop::SWITCH_USER, {7, 3, 1});
  CHECK(status_of(std::move(pending)) == 1);
  CHECK(written(prop::SWITCH_USER).size() == 2);
  CHECK(written(prop::SWITCH_USER).back() == Ints{7, 5, 11, 0, 11, 0, 3, 0, 1, 10, 8, 11, 0});
}

TEST_CASE_METHOD(UserRig, "a refusal, a malformed reply and silence each leave the old user") {
  start_with_hal();
  const auto [reply, status] = GENERATE(
      table<Ints, int>({{{7, 3, 2}, 3}, {{7, 3, 9}, 4}, {{7, 1, 1}, 4}, {{7, 3}, 4}, {{7}, 4}, {Ints{}, 4}}));
  const Duration began = rig.now();
  auto pending = begin_switch(11);
  send(prop::SWITCH_USER, reply);
  CHECK(status_of(std::move(pending)) == status);
  CHECK(rig.now() - began == (reply.empty() ? 5s : 0s));
  send(prop::SWITCH_USER, {7, 3, 1});
  CHECK(current() == 10);
  CHECK(written(prop::SWITCH_USER).size() == 1);
}

TEST_CASE_METHOD(UserRig, "no switch is asked for while driving, or while the restrictions are unknown") {
  start_with_hal();
  bench.drive(true);
  CHECK(switch_to(11) == 6);
  CHECK(switch_to(10) == 101);
  CHECK(switch_to(99) == 5);
  CHECK(switch_to(0) == 5);
  bench.drive(false);
  rig.crash("uxrestriction");
  CHECK(switch_to(11) == 6);
  CHECK(written(prop::SWITCH_USER).empty());
  replies[prop::SWITCH_USER] = {3, 1};
  CHECK(status_of(users.switch_user({11, true})) == 1);
}

TEST_CASE_METHOD(UserRig, "a new target supersedes one whose reply is due, and succeeds") {
  start_with_hal();
  replies[prop::CREATE_USER] = {1};
  REQUIRE(bench.add_user({"Cy"}) == 12);
  auto first = begin_switch(11);
  auto second = begin_switch(12);
  CHECK(status_of(std::move(first)) == 103);
  send(prop::SWITCH_USER, {8, 3, 1});
  send(prop::SWITCH_USER, {9, 3, 1});
  CHECK(status_of(std::move(second)) == 1);
  CHECK(written(prop::SWITCH_USER).size() == 3);
  CHECK(written(prop::SWITCH_USER).back() == Ints{9, 5, 12, 0, 12, 0, 4, 0, 1, 10, 8, 11, 0, 12, 0});
}

TEST_CASE_METHOD(UserRig, "the vehicle hears of the end at the unlock, or at once if the switch fails") {
  start_with_hal();
  bench.call(users.set_pin({11, "1234"}));
  const bool fails = GENERATE(false, true);
  auto pending = begin_switch(11);
  rig.fail_commits(fails);
  send(prop::SWITCH_USER, {7, 3, 1});
  CHECK(status_of(std::move(pending)) == (fails ? 2 : 1));
  if (!fails) {
    CHECK(written(prop::SWITCH_USER).size() == 1);
    bench.call(users.unlock({11, "1234"}));
  }
  CHECK(written(prop::SWITCH_USER).back() ==
        Ints{7, 5, 11, 0, fails ? 10 : 11, fails ? 8 : 0, 3, 0, 1, 10, 8, 11, 0});
}

TEST_CASE_METHOD(
    UserRig, "the vehicle switches with a negative id, even while driving, and hears of forced switches") {
  start_with_hal();
  bench.drive(true);
  send(prop::SWITCH_USER, {5, 4, 11});
  CHECK(current() == 10);
  send(prop::SWITCH_USER, {-5, 4, 11});
  CHECK(current() == 11);
  CHECK(status_of(users.force_switch({10})) == 1);
  CHECK(written(prop::SWITCH_USER) ==
        Writes{{-5, 5, 11, 0, 11, 0, 3, 0, 1, 10, 8, 11, 0}, {7, 1, 10, 8, 11, 0, 3, 0, 1, 10, 8, 11, 0}});
}

TEST_CASE_METHOD(UserRig, "the vehicle may create the initial user") {
  fit_hal();
  const auto [text, name] = GENERATE(
      table<std::string, std::string>({{"en-US||Ann", "Ann"}, {"en-US||A||B", "A||B"}, {"", "Driver"}}));
  replies[prop::INITIAL_USER_INFO] = {2, kNobody, 8};
  reply_text = text;
  REQUIRE(rig.start("user_hal = true"));
  CHECK(written(prop::INITIAL_USER_INFO) == Writes{{1, 1, 0, 1, 1, 0, 1}});
  const User ann = all().users.at(1);
  CHECK(ann.name == name);
  CHECK(ann.locales == text.substr(0, 5));
  CHECK(ann.flags == 8);
  CHECK(ann.current);
}

TEST_CASE_METHOD(UserRig, "the default choice follows every initial reply that cannot be used") {
  start_with_hal();
  const auto [reply, expected] = GENERATE(table<Ints, int>({{{1, 11}, 11},
                                                            {{0}, 10},
                                                            {Ints{}, 10},
                                                            {{1, 0}, 10},
                                                            {{1, 99}, 10},
                                                            {{7}, 10},
                                                            {{2, 0, 1}, 10},
                                                            {{2, 0, 10}, 10},
                                                            {{2, 0, 12}, 10},
                                                            {{2, 0, 0}, 12}}));
  if (!reply.empty()) replies[prop::INITIAL_USER_INFO] = reply;
  rig.stop();
  REQUIRE(rig.start("user_hal = true\ninitial_user = 11"));
  CHECK(written(prop::INITIAL_USER_INFO) == Writes{{1, 3, 0, 1, 3, 0, 1, 10, 8, 11, 0}});
  CHECK(current() == expected);
}

TEST_CASE_METHOD(UserRig, "the vehicle is told of an update and of a resume") {
  start_with_hal();
  replies[prop::INITIAL_USER_INFO] = {0};
  rig.stop();
  REQUIRE(
      rig.start(cat("user_hal = true\nsystem_version_file = '", bench.folder.write("version", "2"), "'")));
  start_power();
  request(1, 4);
  request(3);
  REQUIRE(rig.advance_until([this] { return system.asleep(); }, 1min));
  replies[prop::INITIAL_USER_INFO] = {1, 11};
  system.resume();
  CHECK(written(prop::INITIAL_USER_INFO) ==
        Writes{{1, 2, 0, 1, 3, 0, 1, 10, 8, 11, 0}, {2, 4, 10, 8, 3, 0, 1, 10, 8, 11, 0}});
  CHECK(current() == 11);
}

TEST_CASE_METHOD(UserRig, "a user that the vehicle refuses is gone without REMOVE_USER") {
  start_with_hal();
  auto pending = users.create({"Cy"});
  CHECK(written(prop::CREATE_USER) == Writes{{7, 12, 0, 10, 8, 4, 0, 1, 10, 8, 11, 0, 12, 0}});
  CHECK(car.sets.back().text == "Cy");
  send(prop::CREATE_USER, {7, 2}, "full");
  const CreateResult result = bench.call(std::move(pending));
  CHECK(result.status == CreateStatus::HAL_FAILURE);
  CHECK(result.message == "full");
  CHECK(bench.call(users.create({"Di"})).status == CreateStatus::HAL_INTERNAL_FAILURE);
  CHECK(ids() == Ints{0, 10, 11});
  CHECK(written(prop::REMOVE_USER).empty());
  CHECK(remove(11) == 1);
  CHECK(written(prop::REMOVE_USER) == Writes{{9, 11, 0, 10, 8, 2, 0, 1, 10, 8}});
}

TEST_CASE_METHOD(UserRig, "associations are read and written, and checked both ways") {
  using Type = AssociationType;
  start_with_hal();
  Ints asked;
  car.on_get = [&](const vehicle::Value& value) -> Async<vehicle::Value> {
    asked = value.int32s;
    return vehicle::Value{.property = value.property, .int32s = {asked[0], 2, 1, 2, 101, 4}};
  };
  CHECK(bench.call(users.get_association({{Type::KEY_FOB, Type::CUSTOM_1}})).values ==
        std::vector{Association::THIS_USER, Association::NOBODY});
  CHECK(asked == Ints{7, 10, 8, 2, 1, 101});
  CHECK(rig.wait(users.get_association({{Type::CUSTOM_1, Type::KEY_FOB}})).code() == Code::INTERNAL);
  replies[prop::USER_IDENTIFICATION_ASSOCIATION] = {1, 1, 2};
  CHECK(bench.call(users.set_association({{Type::KEY_FOB}, {AssociationChange::ASSOCIATE}})).values ==
        std::vector{Association::THIS_USER});
  CHECK(rig.wait(users.get_association({})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(users.get_association({{Type::KEY_FOB, Type::KEY_FOB}})).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(users.set_association({{Type::KEY_FOB}, {}})).code() == Code::INVALID_ARGUMENT);
  CHECK(written(prop::USER_IDENTIFICATION_ASSOCIATION) == Writes{{9, 10, 8, 1, 1, 1}});
}

}  // namespace carhost::user
