#include "support.hpp"

#include <random>

namespace carhost::audio {

using enum Focus;
constexpr Gain kDuck = Gain::TRANSIENT_MAY_DUCK;

TEST_CASE_METHOD(AudioRig, "all 144 cells of the focus table") {
  // Columns and rows: music, navigation, voice, ring, call, alarm, notification, system, emergency, safety,
  // status, announcement.
  const std::vector<std::string> rows{
      "E C E E E E C C E C C E", "C C E C E C C C E C C C", "C R C E E R R R E C C R",
      "R C C C C R R C E C C R", "R C R C C C C R C C C R", "C C E E E C C C E C C R",
      "C C E E E C C C E C C C", "C C E E E C C C E C C C", "R R R R C R R R C C R R",
      "C C C C C C C C C C C C", "C C C C C C C C E C C C", "E C E E E E C C E C C E"};
  start();
  for (std::size_t row = 0; row < 12; ++row) {
    for (std::size_t column = 0; column < 12; ++column) {
      CAPTURE(row, column);
      FocusClient& holder = ask({usages_of(static_cast<Sound>(row + 1))[0]});
      FocusClient& next = ask({usages_of(static_cast<Sound>(column + 1))[0], kDuck});
      const char cell = rows[row][column * 2];
      CHECK(next.states() == States{cell == 'R' ? FAILED : GAIN});
      CHECK(holder.states() == (cell == 'E' ? States{GAIN, LOSS_TRANSIENT} : States{GAIN}));
      leave(next);
      leave(holder);
    }
  }
  ask({Usage::VIRTUAL_SOURCE});
  CHECK(ask({kMusic}).states() == States{FAILED});
  CHECK(ask({Usage::SAFETY}).states() == States{GAIN});
  CHECK(ask({Usage::VIRTUAL_SOURCE}).states() == States{FAILED});
}

TEST_CASE("all 144 cells of the ducking table") {
  // In the same order. The row's sound ducks the column's where there is a D.
  const std::vector<std::string> rows{"............", "D..DDDDD..DD", "...D........", "............",
                                      "...D.DD...D.", "D...........", "D....D.....D", "D....D.....D",
                                      "....D.......", "DDDDDDDD..DD", "D..D.......D", "............"};
  for (std::size_t row = 0; row < 12; ++row) {
    for (std::size_t column = 0; column < 12; ++column) {
      CAPTURE(row, column);
      const Usage over = usages_of(static_cast<Sound>(row + 1))[0];
      const Usage under = usages_of(static_cast<Sound>(column + 1))[0];
      CHECK(contains(standard_ducking({0, {over, under}}).usages, under) == (rows[row][column] == 'D'));
    }
  }
}

TEST_CASE_METHOD(AudioRig, "music holds focus") {
  start();
  FocusClient& music = ask({kMusic, Gain::GAIN, "app"});
  SECTION("navigation that may duck leaves it alone, and ducks its output") {
    FocusClient& nav = ask({kNav, kDuck});
    CHECK(music.states() == States{GAIN});
    CHECK(ducked() == Addresses{"bus0"});
    FocusClient& safety = ask({Usage::SAFETY, kDuck});
    CHECK(ducked() == Addresses{"bus0", "bus1"});
    leave(safety);
    leave(nav);
    CHECK(ducked().empty());
  }
  SECTION("a player that pauses when ducked is paused") {
    FocusClient& book = ask({kMusic, Gain::GAIN, "app", {}, false, true});
    leave(ask({kNav, kDuck}));
    CHECK(book.states() == States{GAIN, LOSS_TRANSIENT, GAIN});
    CHECK(music.states() == States{GAIN});
    CHECK(music.seen.end.has_value());
  }
  SECTION("ducking by itself needs the permission") {
    FocusClient& plain = ask({kMusic, Gain::GAIN, {}, {}, false, false, true}, &rig.client(""));
    leave(ask({kNav, kDuck}));
    CHECK(plain.states() == States{GAIN});
    FocusClient& own = ask({kMusic, Gain::GAIN, {}, {}, false, false, true});
    ask({kNav, kDuck});
    ask({kCall, Gain::TRANSIENT});
    CHECK(own.states() == States{GAIN, LOSS_TRANSIENT_CAN_DUCK, LOSS_TRANSIENT});
  }
  SECTION("a GAIN takes it for good") {
    ask({kNav});
    CHECK(music.states() == States{GAIN, LOSS});
  }
  SECTION("ringing that becomes a call is one pause") {
    ask({kRing, Gain::TRANSIENT, "phone"});
    leave(ask({kCall, Gain::TRANSIENT, "phone"}));
    CHECK(music.states() == States{GAIN, LOSS_TRANSIENT, GAIN});
  }
  SECTION("its name cannot take another context") {
    CHECK(ask({kNav, kDuck, "app"}).states() == States{FAILED});
    CHECK(entries().size() == 1);
    CHECK_FALSE(music.seen.end.has_value());
  }
  SECTION("with AUDIO off only critical sounds play") {
    FocusClient& safety = ask({Usage::SAFETY, kDuck});
    cabin.switch_component(power::Component::AUDIO, false);
    CHECK(muted() == Addresses{"bus0", "bus1"});
    CHECK(music.states() == States{GAIN, LOSS});
    CHECK(safety.states() == States{GAIN});
    CHECK(ask({kNav}).states() == States{FAILED});
    CHECK(ask({Usage::EMERGENCY, kDuck}).states() == States{GAIN});
    cabin.switch_component(power::Component::AUDIO, true);
    CHECK(muted().empty());
    CHECK(entries().size() == 2);
  }
  SECTION("a swap of audio keeps holders, losers and the delayed, and drops who has left") {
    FocusClient& call = ask({kCall, Gain::TRANSIENT});
    FocusClient& nav = ask({kNav, kDuck});
    const auto before = entries();
    REQUIRE(rig.swap());
    rig.advance(2s);
    CHECK(entries() == before);
    CHECK(music.states() == States{GAIN, LOSS_TRANSIENT, LOSS_TRANSIENT});
    call.seen.handle.reset();
    REQUIRE(rig.swap());
    rig.advance(2s);
    CHECK(music.states().back() == GAIN);
    CHECK(nav.states().back() == GAIN);
  }
}

TEST_CASE_METHOD(AudioRig, "a call holds focus") {
  start();
  FocusClient& call = ask({kCall, Gain::TRANSIENT});
  CHECK(ask({kMusic}).states() == States{FAILED});
  CHECK(ask({kMusic, Gain::TRANSIENT, {}, {}, true}).states() == States{FAILED});
  FocusClient& first = ask({kMusic, Gain::GAIN, {}, {}, true});
  FocusClient& second = ask({kMusic, Gain::GAIN, {}, {}, true});
  CHECK(first.states() == States{DELAYED, LOSS});

  report({{}, {{0, kMusic}, {0, Usage::SAFETY, kDuck}, {9, kMusic}}});
  CHECK(mix().claims == std::vector<hal::audio::Claim>{{0, kMusic, Gain::GAIN, LOSS},
                                                       {0, Usage::SAFETY, kDuck, GAIN},
                                                       {9, kMusic, Gain::GAIN, LOSS}});
  rig.crash("audio-sim");
  rig.settle();
  CHECK(entries().size() == 2);

  REQUIRE(rig.wait(audio.preferences({0, true})));
  CHECK(ask({kNav, kDuck}).states() == States{FAILED});
  leave(call);
  CHECK(second.states() == States{DELAYED, GAIN});
}

TEST_CASE_METHOD(AudioRig, "an exclusive holder keeps out notifications only") {
  start();
  ask({kNav, Gain::TRANSIENT_EXCLUSIVE});
  CHECK(ask({Usage::NOTIFICATION, kDuck}).states() == States{FAILED});
  CHECK(ask({Usage::ALARM, kDuck}).states() == States{GAIN});
}

TEST_CASE_METHOD(AudioRig, "an output is ducked only if all on it is, and playback counts without focus") {
  start();
  ask({kMusic, Gain::GAIN, {}, 1});
  ask({kNav, kDuck, {}, 1});
  CHECK(ducked().empty());
  report({{{"bus0", kMusic}, {"bus1", kNav}}});
  CHECK(ducked() == Addresses{"bus0"});
}

TEST_CASE_METHOD(AudioRig, "an app cannot pose as an emergency, or reach another zone") {
  start();
  CHECK(ask({Usage::EMERGENCY}, &rig.client("")).seen.end.value().code() == Code::NOT_PERMITTED);
  CHECK(ask({kMusic, Gain::GAIN, {}, 1}, &rig.client("")).seen.end.value().code() == Code::NOT_PERMITTED);
  CHECK(ask({kMusic, Gain::NONE}).seen.end.value().code() == Code::INVALID_ARGUMENT);
}

/// It rejects every request, after a delay.
class SlowPolicy final : public Plugin<audio_policy::Provider> {
 public:
  using Plugin::Plugin;
  Async<audio_policy::FocusVerdict> judge_focus(Caller, audio_policy::FocusQuestion question) override {
    ++questions;
    CO_TRY(context().sleep(delay));
    co_return honest ? standard_focus(question) : audio_policy::FocusVerdict{true};
  }
  Async<audio_policy::Ducking> choose_ducking(Caller, audio_policy::DuckingQuestion) override {
    CO_TRY(context().sleep(delay));
    co_return audio_policy::Ducking{};
  }
  Async<audio_policy::VolumeVerdict> judge_volume_key(Caller, audio_policy::VolumeQuestion) override {
    return unavailable("no");
  }

  Duration delay = 1h;
  bool honest = false;
  int questions = 0;
};

TEST_CASE_METHOD(AudioRig, "the policy misbehaves") {
  rig.stop("audio-policy");
  SECTION("it is dead") {
    start();
    CHECK(ask({Usage::EMERGENCY}).states() == States{GAIN});
    CHECK(ask({kMusic}).states() == States{FAILED});
  }
  SECTION("it hangs: a safety sound waits for one timeout, however many are ahead") {
    rig.add<SlowPolicy>("audio-policy");
    start();
    ask({kMusic});
    ask({kNav, kDuck});
    FocusClient& safety = ask({Usage::SAFETY, kDuck});
    rig.advance(250ms);
    CHECK(safety.states() == States{GAIN});
    CHECK(ducked() == Addresses{"bus0", "bus1"});
  }
  SECTION("it answers late but in time, and is not asked while AUDIO is off") {
    auto& policy = rig.add<SlowPolicy>("audio-policy");
    policy.delay = 7s;
    start("policy_timeout_ms = 10000");
    FocusClient& music = ask({kMusic});
    rig.advance(7s);
    CHECK(music.states() == States{FAILED});
    cabin.switch_component(power::Component::AUDIO, false);
    rig.settle();
    CHECK(ask({kMusic}).states() == States{FAILED});
    CHECK(policy.questions == 1);
  }
}

TEST_CASE_METHOD(AudioRig, "a successor keeps outputs ducked and muted before its neighbours have answered") {
  start();
  ask({kMusic});
  ask({kNav, kDuck});
  SECTION("the policy") {
    rig.stop("audio-policy");
    rig.add<SlowPolicy>("audio-policy");
    REQUIRE(rig.swap());
    CHECK(ducked() == Addresses{"bus0"});
  }
  SECTION("the power service") {
    cabin.switch_component(power::Component::AUDIO, false);
    rig.settle();
    rig.stop("cabin");
    REQUIRE(rig.swap());
    CHECK(muted() == Addresses{"bus0", "bus1"});
    CHECK(ask({kMusic}).states() == States{FAILED});
  }
}

TEST_CASE_METHOD(AudioRig, "random requests, abandons and deaths leave nobody blocked by one that has gone") {
  const unsigned seed = GENERATE(1, 2, 3, 4, 5, 6);
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](std::size_t count) { return random() % count; };
  rig.stop("audio-policy");
  auto& policy = rig.add<SlowPolicy>("audio-policy");
  policy.honest = true;
  policy.delay = 1ms;
  start();
  std::vector<Bus*> apps{&rig.client(), &rig.client(), &rig.client()};
  int blocked = 0;
  for (int step = 0; step < 150; ++step) {
    // Several at once, so that clients leave while the policy is deciding about them.
    for (std::size_t burst = pick(3) + 1; burst > 0; --burst) {
      Bus*& app = apps[pick(apps.size())];
      if (const std::size_t action = pick(10); action < 6) {
        ask({kUsages.at(pick(kUsages.size())).first,
             static_cast<Gain>(pick(4) + 1),
             pick(3) == 0 ? "same" : "",
             {},
             pick(2) == 0,
             pick(4) == 0,
             pick(4) == 0},
            app);
      } else if (action < 9 && !clients.empty()) {
        clients.erase(std::next(clients.begin(), static_cast<long>(pick(clients.size()))));
      } else {
        rig.disconnect(*std::exchange(app, &rig.client()));
      }
    }
    rig.advance(100ms);
    std::erase_if(clients, [](const FocusClient& each) { return each.seen.end.has_value(); });
    const std::vector<FocusEntry> now = entries();
    for (const FocusEntry& entry : now) {
      REQUIRE(entry.blockers.empty() == (entry.state == GAIN || entry.state == DELAYED));
      for (const std::uint64_t blocker : entry.blockers)
        REQUIRE(
            std::any_of(now.begin(), now.end(), [&](const FocusEntry& each) { return each.id == blocker; }));
      audio_policy::FocusQuestion question{0, entry, now};
      std::erase(question.entries, entry);
      if (entry.state == DELAYED) REQUIRE(standard_focus(question).rejected);
      blocked += entry.state != GAIN;
    }
    REQUIRE(now.size() <= clients.size());
  }
  CHECK(blocked > 20);
  clients.clear();
  rig.advance(1s);
  CHECK(entries().empty());
}

}  // namespace carhost::audio
