#include "support.hpp"

#include <carhost/interfaces/user.hpp>
#include <carhost/interfaces/user_notice.hpp>

#include <csignal>
#include <random>
#include <set>

namespace carhost::testing {
namespace {

const std::string kWithUserHal = "[config.user]\nuser_hal = true\nhal_timeout_ms = 1500\nmax_users = 1000\n";

user::Users users_of(System& system) {
  Car car(system.socket_path());
  return car.wait(user::Proxy(car).list()).value();
}

/// What the host has confirmed, and so must hold after any crash.
struct Ledger {
  std::map<std::int32_t, std::string> lasting;
  std::set<std::string> ever_named;
  std::set<std::int32_t> removed;
  int done = 0;
};

Async<void> churn(Car* car, std::mt19937* random, Ledger* ledger) {
  const user::Proxy users(*car);
  for (;; ++ledger->done) {
    const user::Users all = CO_TRY(users.list());
    const std::int32_t id = all.users[1 + (*random)() % (all.users.size() - 1)].id;
    const auto pick = (*random)() % 4;
    if (pick == 0 || all.users.size() < 4) {
      const bool guest = (*random)() % 3 == 0;
      const std::string name = cat("person-", ledger->ever_named.size(), "-end");
      ledger->ever_named.insert(name);
      const user::CreateResult made = CO_TRY(users.create({name, guest}));
      if (made.status != user::CreateStatus::SUCCESSFUL) co_return unavailable(made.status);
      if (!guest) ledger->lasting[made.user.id] = name;
    } else if (pick == 1) {
      ledger->lasting.erase(id);
      CO_TRY(users.remove({id}));
      ledger->removed.insert(id);
    } else if (pick == 2) {
      CO_TRY(users.switch_user({id, true}));
    } else {
      // It is refused if the news of the user has yet to reach that plugin.
      static_cast<void>(CO_AWAIT(user_notice::Proxy(*car).set_enabled({id, false})));
    }
  }
}

}  // namespace

TEST_CASE("names come back unchanged, through the vehicle and a restart") {
  System system(simulated() + kWithUserHal);
  system.start();
  const std::vector<std::string> names{"O'Neil \"Bob\"",  "en||Ann||",      "two\nlines\r\n",
                                       " 李雷 Ёж عمر 🚗 ", "$(id); `id` \\", "--json"};
  for (const std::string& name : names) succeed(system, {"user", "create", "--", name});
  system.restart();
  const Output list = succeed(system, {"--json", "user", "list"});
  for (std::size_t i = 0; i < names.size(); ++i) CHECK(list.json(cat('/', i + 2, "/name")) == names[i]);
  CHECK(list.json("/1/current") == "true");
  CHECK(split(succeed(system, {"user", "list"}).out, '\n').size() == names.size() + 3);
}

TEST_CASE("driving, and the vehicle's refusal, silence or malformed reply, leave the old user") {
  System system(simulated() + kWithUserHal);
  system.start();
  REQUIRE(succeed(system, {"user", "create", "Bo"}).out == "11\n");
  const auto refused_with = [&system](const char* status) {
    const Output output = system.ctl({"user", "switch", "11"});
    CHECK(output.status == 1);
    CHECK_THAT(output.err, Catch::Contains(status));
    CHECK(users_of(system).current == 10);
  };
  set_moving(system, true);
  refused_with("UX_RESTRICTION_FAILURE");
  set_moving(system, false);
  succeed(system, {"test", "inject", "SWITCH_USER", "0", "3", "2"});
  refused_with("HAL_FAILURE");
  succeed(system, {"test", "inject", "SWITCH_USER", "0"});
  refused_with("HAL_INTERNAL_FAILURE");
  succeed(system, {"test", "inject", "SWITCH_USER", "0", "3", "77"});
  refused_with("malformed");
  succeed(system, {"user", "switch", "11"});
  CHECK(users_of(system).current == 11);

  const user::Proxy users(system.car());
  const std::vector fob{user::AssociationType::KEY_FOB};
  CHECK(system.car().wait(users.set_association({fob, {user::AssociationChange::ASSOCIATE}}))->values.at(0) ==
        user::Association::THIS_USER);
  succeed(system, {"test", "inject", "SWITCH_USER", "-1", "4", "10"});
  REQUIRE(eventually([&] { return users_of(system).current == 10; }));
  CHECK(system.car().wait(users.get_association({fob}))->values.at(0) == user::Association::ANOTHER_USER);
  succeed(system, {"user", "remove", "11"});
  CHECK(system.car().wait(users.get_association({fob}))->values.at(0) == user::Association::NOBODY);
}

TEST_CASE(
    "kill -9 amid creating, switching and removing leaves a whole store, and nothing of those who are gone") {
  System system(simulated() + kWithUserHal);
  std::mt19937 random(5);  // NOLINT(cert-msc32-c,cert-msc51-cpp): repeatable on purpose
  Ledger ledger;
  const int rounds = is_isolated_run() ? 5 : 25;
  bool has_seen_traces = false;
  for (int round = 0;; ++round) {
    system.start();
    const user::Users all = users_of(system);
    REQUIRE(std::ranges::count(all.users, true, &user::User::current) == 1);
    REQUIRE(all.current != 0);
    std::map<std::int32_t, std::string> present;
    for (const user::User& each : all.users) {
      REQUIRE((each.flags & 6) == 0);
      REQUIRE_FALSE(ledger.removed.contains(each.id));
      present[each.id] = each.name;
    }
    REQUIRE(std::ranges::includes(present, ledger.lasting));

    const Output traces =
        run({"grep", "-rahoE", "person-[0-9]+-end|settings/[0-9]+/[a-z]", system.folder / "state"});
    REQUIRE(traces.status <= 1);
    for (const std::string& trace : split(traces.out, '\n')) {
      INFO(trace << " in round " << round);
      REQUIRE(std::ranges::any_of(present, [&](const auto& each) {
        return trace == each.second || trace.starts_with(cat("settings/", each.first, '/'));
      }));
    }
    // A single round may end with nobody left to find.
    has_seen_traces = has_seen_traces || !traces.out.empty();
    if (round == rounds) {
      CHECK(has_seen_traces);
      break;
    }

    Car car(system.socket_path());
    Async<void> work = churn(&car, &random, &ledger);
    const int goal = ledger.done + 2 + static_cast<int>(random() % 10);
    REQUIRE(car.run_until([&] { return work.ready() || ledger.done >= goal; }, kPatience));
    car.run_until([] { return false; }, std::chrono::microseconds(random() % 5000));
    REQUIRE_FALSE(work.ready());
    system.stop(SIGKILL);
  }
  CHECK_FALSE(ledger.removed.empty());
}

}  // namespace carhost::testing
