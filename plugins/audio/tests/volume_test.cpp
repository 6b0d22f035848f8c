#include "support.hpp"
#include "volume_group.hpp"

namespace carhost::audio {

using hal::audio::Reason;

TEST_CASE("a group spans its devices' ranges") {
  VolumeGroup group({"", {{"a", {-3200, 600, 0, 100}}, {"b", {-2000, 0, -1000, 100}}}});
  CHECK(group.max_index() == 38);
  CHECK(group.own_index() == 32);
  REQUIRE(group.set_index(5));
  CHECK(group.gain_mb(group.devices()[0]) == -2700);
  CHECK(group.gain_mb(group.devices()[1]) == -2000);
  REQUIRE(group.set_range("a", {-3000, 600, 0, 100}));
  CHECK(group.own_index() == 3);
  REQUIRE(group.set_range("a", {-2500, 600, 0, 100}));
  CHECK(group.own_index() == 25);
  group.load(99, false);
  CHECK(group.own_index() == 25);
}

TEST_CASE_METHOD(AudioRig, "a volume of 30") {
  start();
  testing::Recorder<VolumeEvent> seen;
  REQUIRE(rig.wait(audio.set_volume({0, 30})));
  seen.handle = audio.watch_volume(seen.handler());
  rig.settle();
  seen.events.clear();
  const auto restrict = [&](std::vector<Reason> reasons, int index = 20) {
    report({{}, {}, {{0, "bus0", index, reasons}}});
  };

  SECTION("is limited, and comes back") {
    restrict({Reason::THERMAL_LIMITATION});
    CHECK(group().index == 20);
    CHECK(mix().outputs[0].gain_mb == -1200);
    restrict({});
    CHECK(group().index == 30);
  }
  SECTION("set under a limit stays at the limit") {
    restrict({Reason::THERMAL_LIMITATION});
    REQUIRE(rig.wait(audio.set_volume({0, 25})));
    restrict({});
    CHECK(group().index == 20);
  }
  SECTION("is attenuated until it is set, and follows the amplifier's knob") {
    restrict({Reason::ADAS_DUCKING}, 10);
    CHECK(group().index == 10);
    CHECK(rig.wait(audio.set_volume({0, 25}))->index == 25);
    restrict({Reason::EXTERNAL_AMP_VOL_FEEDBACK}, 7);
    restrict({Reason::FORCED_MASTER_MUTE}, 99);
    CHECK(group().index == 7);
  }
  SECTION("is kept under mute") {
    CHECK(rig.wait(audio.set_mute({0, true}))->index == 0);
    CHECK(muted() == Addresses{"bus0"});
    CHECK(rig.wait(audio.set_mute({0, false}))->index == 30);
  }
  SECTION("cannot be unmuted or set under the amplifier's mute") {
    restrict({Reason::TCU_MUTE});
    CHECK(rig.wait(audio.set_mute({0, false}))->muted);
    rig.settle();
    CHECK(seen.events.size() == 2);
    REQUIRE(rig.wait(audio.set_volume({0, 3})));
    restrict({});
    CHECK(group().index == 30);
  }
  SECTION("is untouched by bad requests") {
    for (const Volume& bad : {Volume{0, 39}, {0, -1}, {4, 1}, {-1, 1}, {0, 1, 9}})
      CHECK(rig.wait(audio.set_volume(bad)).code() == Code::INVALID_ARGUMENT);
    CHECK(rig.wait(audio.set_fade({1.5})).code() == Code::INVALID_ARGUMENT);
    CHECK(mix().fade == 0);
    CHECK(seen.events.empty());
  }
  SECTION("belongs to its user, and so does mute if the user wants that") {
    REQUIRE(rig.wait(audio.set_mute({1, true})));
    cabin.switch_to(11);
    CHECK(group().index == 32);
    cabin.switch_to(10);
    CHECK_FALSE(group(1).muted);
    REQUIRE(rig.wait(audio.preferences({0, {}, true})));
    REQUIRE(rig.wait(audio.set_mute({1, true})));
    rig.settle();
    start();
    CHECK(group().index == 30);
    CHECK(group(1).muted);
  }
  SECTION("reaches a driver that restarts") {
    rig.crash("audio-sim");
    REQUIRE(rig.start_plugin("audio-sim"));
    CHECK(mix().outputs.at(0).gain_mb == -200);
  }
  SECTION("set to nothing rises to the activation volume when music starts") {
    REQUIRE(rig.wait(audio.set_volume({0, 0})));
    report({{{"bus0", kMusic}}});
    CHECK(group().index == 4);
    CHECK(seen.events.at(0).play_sound);
  }
}

TEST_CASE_METHOD(AudioRig, "the master mute serves without group muting, and is remembered") {
  start("group_muting = false");
  CHECK(rig.wait(audio.set_mute({0, true})).code() == Code::UNAVAILABLE);
  REQUIRE(rig.wait(audio.press({VolumeKey::MUTE})));
  REQUIRE(rig.wait(audio.set_volume({0, 3})));
  start("group_muting = false");
  CHECK(muted().size() == 6);
}

TEST_CASE_METHOD(AudioRig, "volume keys") {
  start();
  const auto up = [&] { REQUIRE(rig.wait(audio.press({VolumeKey::UP}))); };
  SECTION("go by the ranking") {
    const int version = GENERATE(1, 2);
    REQUIRE(rig.start_plugin("audio-policy", cat("volume_key_ranking = ", version)));
    report({{{"bus0", kMusic}, {"bus1", kNav}}});
    report({{{"bus0", kMusic}}});
    up();
    CHECK(group(version == 1 ? 1 : 0).index == 33);
  }
  SECTION("stay with their choice until the timeout has passed") {
    up();
    ask({kCall, Gain::TRANSIENT});
    rig.advance(3000ms);
    up();
    CHECK(group().index == 34);
    rig.advance(3001ms);
    up();
    CHECK(group(3).index == 33);
  }
  SECTION("unmute at 0") {
    REQUIRE(rig.wait(audio.press({VolumeKey::MUTE})));
    CHECK(group().muted);
    up();
    CHECK_FALSE(group().muted);
    CHECK(group().index == 0);
  }
}

}  // namespace carhost::audio
