#include <carhost/interfaces/hal.media.hpp>
#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/media.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

namespace carhost::media {

using Catch::Contains;

struct MediaRig {
  void boot(const std::string& settings = {}, const std::string& sources = "'radio', 'a', 'b', 'x'") {
    if (std::exchange(booted, true)) rig.stop();
    REQUIRE(rig.start_plugin("media-sim", "sources = [" + sources + "]"));
    REQUIRE(rig.start(settings));
    rig.settle();
  }
  void choose(const std::string& source, Mode mode = Mode::PLAYBACK) {
    REQUIRE(rig.wait(media.set({source, mode})));
    rig.settle();
  }
  /// As if the user had done it in the app.
  void play(const std::string& source) {
    const hal::media::Proxy driver(rig.neighbour());
    REQUIRE(rig.wait(driver.launch({source})));
    REQUIRE(rig.wait(driver.control({source, hal::media::Action::PLAY})));
    rig.settle();
  }
  void power(bool on) {
    cabin.switch_component(power::Component::MEDIA, on);
    rig.settle();
  }
  std::string source(Mode mode = Mode::PLAYBACK) {
    rig.settle();
    return rig.wait(media.get({mode}))->source;
  }
  std::string players() { return rig.dump("media-sim"); }

  testing::Rig rig;
  testing::FakeCabin& cabin = rig.add<testing::FakeCabin>("cabin");
  Proxy media{rig.client()};
  bool booted = false;
};

TEST_CASE_METHOD(MediaRig, "history is newest first, with the default last, and is each user's own") {
  boot();
  CHECK(source() == "radio");
  for (const char* each : {"a", "b", "a"}) choose(each);
  CHECK(join(rig.wait(media.history({}))->sources) == "a, b, radio");
  CHECK(source(Mode::BROWSE) == "radio");
  CHECK(rig.wait(media.set({"nothing"})).code() == Code::NOT_FOUND);
  cabin.switch_to(11);
  CHECK(source() == "radio");
  CHECK(rig.wait(Proxy(rig.client("MEDIA_CONTENT_CONTROL", 1011)).get({{}, 10})).code() ==
        Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(MediaRig, "what a user leaves playing is paused, and does not become the next one's") {
  boot();
  play("a");
  const bool is_removed = GENERATE(false, true);
  cabin.user(10).visible = false;
  if (is_removed) cabin.users.users.erase(cabin.users.users.begin());
  cabin.switch_to(11);
  CHECK(source() == "radio");
  CHECK(join(rig.wait(media.history({}))->sources) == "radio");
  CHECK_THAT(players(), Contains("a: PAUSED"));
  if (is_removed) return;
  cabin.user(10).visible = true;
  cabin.switch_to(10);
  CHECK(source() == "a");
  CHECK_THAT(players(), Contains("a: PLAYING"));
}

/// The driver's sessions "deaf", which plays and takes no command, and "willing"; and user 11's "rear".
struct FakePlayers final : Plugin<hal::media::Provider> {
  using Plugin::Plugin;
  Async<void> watch(Caller, Stream<hal::media::Players> stream) override {
    hal::media::Players all{{{"willing", "willing"}, {"deaf", "deaf"}, {"rear", "rear"}}};
    all.players[1].playback = hal::media::Playback::PLAYING;
    all.players[2].uid = 1011;
    players.set(all);
    return players.add(stream);
  }
  Async<void> launch(Caller, hal::media::Launch) override { return unavailable("they all run"); }
  Async<void> control(Caller, hal::media::Command command) override {
    offers.push_back(cat(command.session, ' ', command.action));
    return command.session == "deaf" ? unavailable("no") : Status();
  }
  Published<hal::media::Players> players;
  std::vector<std::string> offers;
};

TEST_CASE_METHOD(MediaRig, "a key is offered to the sessions of its seat's user until one takes it") {
  rig.add<testing::FakeVehicle>("vehicle");
  const auto& driver = rig.add<FakePlayers>("players");
  cabin.seat(1, 11);
  REQUIRE(rig.start_plugin("input"));
  REQUIRE(rig.start());
  rig.settle();
  for (const int seat : {0, 0x4, 0x10}) {
    for (const bool down : {true, false})
      REQUIRE(rig.wait(input::Proxy(rig.client()).inject({input::KeyCode::MEDIA_NEXT, down, 0, {}, seat})));
    rig.settle();
  }
  CHECK(join(driver.offers) == "deaf NEXT, willing NEXT, rear NEXT");
}

TEST_CASE_METHOD(MediaRig, "a player that was still starting when the power went is resumed") {
  auto& driver = rig.add<FakePlayers>("players");
  REQUIRE(rig.start("autoplay_on_change = 1"));
  choose("willing");
  const auto report = [&](hal::media::Playback playback) {
    driver.offers.clear();
    driver.players.set({{{"willing", "willing", {}, playback}}});
    rig.settle();
  };
  power(false);
  report(hal::media::Playback::PLAYING);
  CHECK(join(driver.offers) == "willing PAUSE");
  report(hal::media::Playback::PAUSED);
  power(true);
  CHECK(join(driver.offers) == "willing PLAY");
}

TEST_CASE("autoplay waits for the power service, but not for good") {
  testing::Rig rig;
  rig.add<Plugin<testing::UsersPart>>("user");
  rig.add<Plugin<testing::PowerPart>>("power");
  rig.crash("power");
  REQUIRE(rig.start_plugin("media-sim"));
  REQUIRE(rig.start("autoplay_on_boot = 1"));
  rig.advance(4s);
  CHECK_THAT(rig.dump("media-sim"), Contains("radio: STOPPED"));
  rig.advance(1s);
  CHECK_THAT(rig.dump("media-sim"), Contains("radio: PLAYING"));
}

TEST_CASE_METHOD(MediaRig, "without independence both modes change") {
  boot("independent_playback = false");
  testing::Recorder<Source> seen;
  seen.handle = media.watch({}, seen.handler());
  choose("b", Mode::BROWSE);
  CHECK(seen.events == std::vector<Source>{{"radio"}, {"b"}});
}

TEST_CASE_METHOD(MediaRig, "a boot plays the newest installed source if it was playing") {
  boot();
  play("a");
  choose("x");
  CHECK_THAT(players(), Contains("a: STOPPED"));
  const bool powered = GENERATE(true, false);
  power(powered);
  boot({}, "'radio', 'a'");
  CHECK(source() == "a");
  CHECK_THAT(players(), Contains(powered ? "a: PLAYING" : "a: STOPPED"));
  power(true);
  CHECK_THAT(players(), Contains("a: PLAYING"));
}

TEST_CASE_METHOD(MediaRig, "autoplay on a change") {
  const int rule = GENERATE(0, 1, 2, 3);
  boot(cat("autoplay_on_change = ", rule));
  play("a");
  choose("b");
  CHECK_THAT(players(), Contains(rule == 1 || rule == 3 ? "b: PLAYING" : "b: STOPPED"));
  choose("a");
  CHECK_THAT(players(), Contains(rule == 0 ? "a: STOPPED" : "a: PLAYING"));
}

TEST_CASE_METHOD(MediaRig, "power resumes only what it paused, also across a swap") {
  boot();
  power(false);
  power(true);
  CHECK_THAT(players(), !Contains("PLAYING"));
  play("a");
  power(false);
  power(false);
  CHECK_THAT(players(), Contains("a: PAUSED"));
  REQUIRE(rig.swap());
  rig.settle();
  CHECK_THAT(players(), Contains("a: PAUSED"));
  power(true);
  CHECK_THAT(players(), Contains("a: PLAYING"));
}

TEST_CASE_METHOD(MediaRig, "a source that is being updated gives way, and returns") {
  boot();
  choose("a");
  choose("b");
  Handle updating = media.update({"b"}, [](const Empty&) {});
  CHECK(source() == "a");
  updating.reset();
  CHECK(source() == "b");
}

TEST_CASE_METHOD(MediaRig, "a locked user has no source, and an ephemeral one stores nothing") {
  cabin.user(10).flags = static_cast<int>(user::Flag::EPHEMERAL);
  cabin.set_state(10, user::RunState::LOCKED);
  boot();
  CHECK(source().empty());
  cabin.set_state(10, user::RunState::UNLOCKED);
  rig.settle();
  play("a");
  CHECK(source() == "a");
  CHECK(cabin.settings.empty());
}

}  // namespace carhost::media
