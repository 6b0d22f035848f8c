#include "support.hpp"

#include <random>

namespace carhost::user {

struct Keeper final : Plugin<> {
  using Plugin::Plugin;
  UserSettings kept{context()};
};

std::string story_of(std::vector<Event>& events) {
  std::vector<std::string> words;
  for (const Event& event : std::exchange(events, {})) words.push_back(cat(event.type, ' ', event.user));
  return join(words);
}

TEST_CASE_METHOD(UserRig, "events tell a switch in order, and filters match either user") {
  REQUIRE(rig.start());
  testing::Recorder<Event> plugin;
  testing::Recorder<Event> app;
  plugin.handle = Proxy(rig.neighbour()).events({}, plugin.handler());
  app.handle = users.events({{EventType::SWITCHING, EventType::POST_UNLOCKED, EventType::REMOVED}, {10}},
                            app.handler());
  bench.add_user({"Bo"});
  CHECK(switch_to(11) == 1);
  CHECK(remove(10) == 102);
  CHECK(story_of(plugin.events) ==
        "CREATED 11, STARTING 11, SWITCHING 11, INVISIBLE 10, VISIBLE 11, UNLOCKING 11, UNLOCKED 11, "
        "POST_UNLOCKED 11, STOPPING 10, STOPPED 10, REMOVED 10");
  CHECK(story_of(app.events) == "SWITCHING 11, REMOVED 10");
}

TEST_CASE_METHOD(UserRig, "create, remove, start, stop and logout give Android's results") {
  REQUIRE(rig.start("max_users = 3"));
  CHECK(bench.call(users.create({"G", true, 8})).status == CreateStatus::INVALID_REQUEST);
  CHECK(bench.call(users.create({"\xFF\xFE bad"})).status == CreateStatus::INVALID_REQUEST);
  REQUIRE(bench.add_user({.name = "Kid", .uid = 2000, .no_adding_users = true}) == 11);
  const Proxy kid(rig.client("*", 2000));
  CHECK(bench.call(kid.create({"Friend"})).status == CreateStatus::ANDROID_FAILURE);
  CHECK(rig.wait(kid.remove({10})).code() == Code::NOT_PERMITTED);
  REQUIRE(bench.add_user({"Cy"}) == 12);
  CHECK(bench.call(users.create({"Too many"})).status == CreateStatus::ANDROID_FAILURE);

  for (const auto& [id, status] : std::map<int, int>{{10, 101}, {11, 1}, {99, 102}})
    CHECK(static_cast<int>(bench.call(users.start({id})).status) == status);
  for (const auto& [id, status] : std::map<int, int>{{0, 102}, {10, 103}, {11, 1}, {99, 101}})
    CHECK(static_cast<int>(bench.call(users.stop({id})).status) == status);

  CHECK(status_of(users.logout()) == 105);
  CHECK(status_of(users.switch_user({.id = 11, .login = true})) == 1);
  CHECK(status_of(users.logout()) == 1);
  CHECK(current() == 10);
  bench.call(users.set_switchable({false}));
  CHECK(switch_to(10) == 104);
  bench.call(users.set_switchable({true}));

  CHECK(remove(99) == 101);
  CHECK(remove(0) == 5);
  CHECK(remove(10) == 104);
  CHECK(switch_to(11) == 1);
  CHECK(remove(11) == 103);
  CHECK(switch_to(12) == 1);
  CHECK(ids() == Ints{0, 12});
}

TEST_CASE_METHOD(UserRig, "settings are kept for each plugin and user, and erased with the user") {
  REQUIRE(rig.start());
  bench.add_user({"Bo"});
  UserSettings& first = rig.add<Keeper>("keeper").kept;
  UserSettings& other = rig.add<Keeper>("other").kept;
  rig.settle();
  bench.call(first.put(10, "volume", "7"));
  bench.call(first.put(11, "volume", "secret of Bo"));
  CHECK(rig.wait(first.put(12, "volume", "1")).code() == Code::NOT_FOUND);
  CHECK(rig.wait(users.put_setting({10, "volume"})).code() == Code::NOT_PERMITTED);
  rig.crash();
  REQUIRE(rig.start());
  rig.settle();
  CHECK(first.get(11, "volume") == "secret of Bo");
  CHECK_FALSE(other.get(10, "volume"));
  CHECK(remove(11) == 1);
  CHECK_FALSE(first.get(11, "volume"));
  CHECK(first.get(first.current(), "volume") == "7");
  CHECK(rig.stored().size() == 2);
}

TEST_CASE_METHOD(UserRig, "a PIN is hashed, and the wait after wrong ones grows and outlives a restart") {
  REQUIRE(rig.start());
  CHECK(rig.wait(users.set_pin({10, "12"})).code() == Code::INVALID_ARGUMENT);
  bench.call(users.set_pin({10, "480913"}));
  CHECK(rig.stored().at("roster").find("480913") == std::string::npos);
  CHECK(rig.wait(users.set_pin({10, "", "0000"})).code() == Code::NOT_PERMITTED);
  for (int i = 0; i < 4; ++i) CHECK(rig.wait(users.unlock({10, "0000"})).code() == Code::NOT_PERMITTED);
  rig.advance(29s);
  rig.crash();
  REQUIRE(rig.start());
  CHECK(all().users.at(1).state == RunState::LOCKED);
  CHECK(rig.wait(users.unlock({10, "480913"})).error().detail == 30);
  rig.advance(30s);
  CHECK(rig.wait(users.unlock({10, "0000"})).code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(users.unlock({10, "480913"})).error().detail == 60);
  rig.advance(60s);
  CHECK(rig.wait(users.unlock({10, "480913"})));
  REQUIRE(rig.swap());
  CHECK(all().users.at(1).state == RunState::UNLOCKED);
}

TEST_CASE_METHOD(UserRig,
                 "a guest is replaced around a suspend unless it has a PIN, and never outlives a start") {
  const bool before = GENERATE(true, false);
  const bool has_pin = GENERATE(false, true);
  REQUIRE(rig.start(cat("switch_guest_before_sleep = ", before)));
  start_power();
  REQUIRE(switch_to(bench.add_user({"Guest", true})) == 1);
  if (has_pin) bench.call(users.set_pin({11, "1234"}));
  request(1, 4);
  request(3);
  REQUIRE(rig.advance_until([this] { return system.asleep(); }, 1s));
  CHECK(current() == (before && !has_pin ? 12 : 11));
  system.resume();
  rig.settle();
  CHECK(ids() == Ints{0, 10, has_pin ? 11 : 12});
  rig.crash();
  REQUIRE(rig.start());
  CHECK(ids() == Ints{0, 10});
  CHECK(current() == 10);
}

TEST_CASE_METHOD(UserRig, "overlapping requests, a failing disk and crashes always leave one current user") {
  REQUIRE(rig.start());
  std::mt19937 random(7);  // NOLINT(cert-msc32-c,cert-msc51-cpp): repeatable on purpose
  for (int round = 0; round < 150; ++round) {
    const Ints known = ids();
    const auto any = [&] { return known[random() % known.size()]; };
    rig.fail_commits(random() % 8 == 0);
    const auto created = users.create({"N", random() % 3 == 0});
    const auto switched = users.switch_user({any()});
    const auto removed = users.remove({any()});
    const auto stopped = users.stop({any()});
    rig.settle();
    rig.fail_commits(false);
    if (random() % 10 == 0) {
      rig.crash();
      REQUIRE(rig.start());
    }
    const Users now = all();
    REQUIRE(std::ranges::count(now.users, true, &User::current) == 1);
    REQUIRE(find(now, now.current)->state == RunState::UNLOCKED);
    REQUIRE(now.current != kSystemUser);
  }
}

TEST_CASE_METHOD(UserRig, "a disk that takes no write does not stop the start, and is caught up with later") {
  rig.fail_commits(true);
  REQUIRE(rig.start());
  CHECK(current() == 10);
  CHECK_FALSE(rig.wait(users.rename({10, "Lost"})));
  CHECK(rig.stored().empty());

  rig.fail_commits(false);
  CHECK(rig.wait(users.rename({10, "Kept"})));
  rig.crash();
  REQUIRE(rig.start());
  CHECK(ids() == Ints{0, 10});
  CHECK(all().users.back().name == "Kept");
}

TEST_CASE_METHOD(UserRig, "a suspend locks a user who has a PIN, and a trust agent unlocks it") {
  const bool locks = GENERATE(true, false);
  REQUIRE(rig.start(cat("lock_before_sleep = ", locks)));
  start_power();
  bench.call(users.set_pin({10, "1234"}));
  sleep_and_wake();
  CHECK(all().users.at(0).state == RunState::UNLOCKED);
  CHECK(all().users.at(1).state == (locks ? RunState::LOCKED : RunState::UNLOCKED));
  CHECK(rig.wait(Proxy(rig.client("MANAGE_USERS")).unlock_trusted({10})).code() == Code::NOT_PERMITTED);
  CHECK(rig.wait(users.unlock_trusted({99})).code() == Code::NOT_FOUND);
  CHECK(rig.wait(users.unlock_trusted({bench.add_user({"Stopped"})})).code() == Code::UNAVAILABLE);
  bench.call(Proxy(rig.client("TRUST_AGENT")).unlock_trusted({10}));
  CHECK(all().users.at(1).state == RunState::UNLOCKED);
}

TEST_CASE_METHOD(UserRig, "a plugin cannot keep more than can be sent back to it") {
  REQUIRE(rig.start());
  UserSettings& kept = rig.add<Keeper>("keeper").kept;
  rig.settle();
  const std::string large(UserSettings::kMaxSize, 'x');
  for (int i = 0; i < 7; ++i) bench.call(kept.put(10, cat(i), large));
  CHECK(rig.wait(kept.put(10, "one more", large)).code() == Code::INVALID_ARGUMENT);
  CHECK(rig.wait(kept.put(10, "0", large)));
}

TEST_CASE_METHOD(UserRig, "an ephemeral profile goes when its user is left") {
  REQUIRE(rig.start());
  bench.add_user({.name = "For today", .flags = 4, .parent = 10});
  CHECK(switch_to(bench.add_user({"Bo"})) == 1);
  CHECK(ids() == Ints{0, 10, 12});
}

}  // namespace carhost::user
