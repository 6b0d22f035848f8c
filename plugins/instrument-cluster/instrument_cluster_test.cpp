#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/app_focus.hpp>
#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/instrument_cluster.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/testing/fake_cabin.hpp>

#include <unistd.h>

namespace carhost::instrument_cluster {
namespace {

struct KeysPart : testing::PartOf<input::Provider> {
  Broadcast<input::Key> keys;

  bool dispatch(const Incoming& incoming) {
    incoming.open<Empty, input::Key>([this](Caller&&, Empty&&, Stream<input::Key>&& stream) {
      keys.add(stream);
      return Async<void>();
    });
    return true;
  }
};

struct ActivityPart : testing::PartOf<activity::Provider> {
  std::vector<activity::Launch> launches;

  bool dispatch(const Incoming& incoming) {
    incoming.answer<activity::Launch>([this](Caller&&, activity::Launch&& launch) {
      launches.push_back(launch);
      return Async<void>();
    });
    return true;
  }
};

}  // namespace

TEST_CASE("the cluster's renderer") {
  testing::Rig rig;
  auto& shell = rig.add<Plugin<KeysPart, ActivityPart>>("shell");
  REQUIRE(rig.start_plugin("app-focus"));
  REQUIRE(rig.start_plugin("navigation"));
  REQUIRE(rig.start("renderer = 'gauges'\nport = 2"));
  rig.complete_startup();
  CHECK(shell.launches == std::vector<activity::Launch>{{"gauges", 2, 0}});

  Bus& app = rig.client("CAR_NAVIGATION_MANAGER");
  const navigation::Proxy guide(app);
  Handle focus = app_focus::Proxy(app).request({}, [](const app_focus::Ownership&) {});
  const navigation::Owner owner{1000, ::getpid()};
  const navigation::State route{.road = navigation::Road{"A1"}};
  testing::Recorder<Event> seen;
  Bus& renderer = rig.client("CAR_INSTRUMENT_CLUSTER_CONTROL");
  const auto connect = [&] {
    seen.handle = Proxy(renderer).render({200, 64, 64, 32}, seen.handler(), seen.options());
    rig.settle();
  };
  rig.settle();

  SECTION("is told the real owner, and no key from before it came") {
    shell.keys.send({input::KeyCode::BACK});
    rig.settle();
    connect();
    shell.keys.send({input::KeyCode::HOME});
    rig.settle();
    focus.reset();
    rig.settle();
    CHECK(seen.events ==
          std::vector<Event>{{owner}, {{}, {}, input::Key{input::KeyCode::HOME}}, {navigation::Owner{}}});
  }
  SECTION("gets guidance and answers a question from two seconds before it came") {
    REQUIRE(rig.wait(guide.send({route})));
    auto info = guide.cluster_info();
    rig.advance(2s);
    connect();
    CHECK(seen.events.back().guidance.value().state == route);
    CHECK(rig.wait(std::move(info))->cluster == navigation::Cluster{200, 64, 64, 32});
    rig.advance(20s);
    CHECK(shell.launches.size() == 3);
  }
  SECTION("is waited for no more than 15 seconds") {
    REQUIRE(rig.wait(guide.send({route})));
    const Duration begin = rig.now();
    CHECK(rig.wait(guide.cluster_info({1min})).code() == Code::UNAVAILABLE);
    CHECK(rig.now() - begin == 15s);
    connect();
    CHECK(seen.events == std::vector<Event>{{owner}});
  }
  SECTION("is started at once when it dies, and then 11 more times a second apart") {
    connect();
    shell.launches.clear();
    rig.disconnect(renderer);
    CHECK(shell.launches.size() == 1);
    rig.advance(1s);
    CHECK(shell.launches.size() == 2);
    rig.advance(1min);
    CHECK(shell.launches.size() == 12);
  }
  SECTION("gives way to a newer one") {
    connect();
    const Handle newer = Proxy(rig.client()).render({}, [](const Event&) {});
    CHECK(rig.wait(guide.cluster_info())->cluster.has_value());
    CHECK(seen.end.value().ok());
    CHECK(shell.launches.size() == 1);
  }
  SECTION("loses the route when the navigation service goes") {
    connect();
    rig.crash("navigation");
    CHECK(seen.events.back() == Event{navigation::Owner{}});
  }
}

}  // namespace carhost::instrument_cluster
