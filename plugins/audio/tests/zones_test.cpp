#include "support.hpp"

namespace carhost::audio {

TEST_CASE_METHOD(AudioRig, "without files there is one zone, with a group for every usage") {
  REQUIRE(rig.start());
  for (const auto& each : kUsages) CHECK(rig.wait(audio.group_for({each.first})));
  CHECK(rig.wait(audio.group_for({Usage::GAME}))->name == "media");
  CHECK(rig.wait(audio.group_for({Usage::ALARM}))->name == "system");
  REQUIRE(rig.wait(audio.assign_uid({77, 0})));
  CHECK(mix().uids.size() == 1);
}

TEST_CASE_METHOD(AudioRig, "passengers") {
  start();
  CHECK(rig.wait(audio.switch_config({1, "headphones"})).code() == Code::UNAVAILABLE);
  cabin.seat(1, 11);
  cabin.seat(2, 12);
  rig.settle();
  FocusClient& music = ask({kMusic, Gain::GAIN, {}, 9}, &rig.client("", 1011));
  CHECK(entries(1).size() == 1);
  CHECK(rig.wait(audio.assign_uid({1011, 2})).code() == Code::UNAVAILABLE);

  SECTION("switch their config") {
    REQUIRE(rig.wait(audio.switch_config({1, "speakers"})));
    REQUIRE(rig.wait(audio.switch_config({1, "headphones"})));
    CHECK(route(1, kMusic) == "bus5");
    CHECK(music.states() == States{Focus::GAIN, Focus::LOSS_TRANSIENT, Focus::GAIN});
  }
  SECTION("leave, and the zone has the driver's volume") {
    REQUIRE(rig.wait(audio.set_volume({0, 5, 1})));
    cabin.seat(1, -10000);
    CHECK(group(0, 1).index == 32);
    cabin.seat(1, 11);
    CHECK(group(0, 1).index == 5);
  }
  SECTION("mirror") {
    FocusClient& other = ask({kMusic, Gain::GAIN, {}, 2});
    for (const std::vector<int>& zones : {std::vector{1}, {1, 1}, {0, 1}, {1, 7}}) {
      testing::Recorder<Mirror> bad;
      bad.handle = audio.mirror({zones}, bad.handler(), bad.options());
      rig.settle();
      CHECK(bad.end.value().code() == Code::INVALID_ARGUMENT);
    }
    testing::Recorder<Mirror> seen;
    seen.handle = audio.mirror({{1, 2}}, seen.handler(), seen.options());
    CHECK(route(2, kMusic) == "bus9");
    CHECK(mix().outputs.back().copies == Addresses{"bus4", "bus6"});
    CHECK(other.states().back() == Focus::LOSS);
    ask({kMusic, Gain::GAIN, {}, 2});
    CHECK(music.states().back() == Focus::LOSS);
    CHECK(rig.wait(audio.switch_config({1, "headphones"})).code() == Code::UNAVAILABLE);
    cabin.seat(1, -10000);
    CHECK(route(2, kMusic) == "bus6");
    CHECK(seen.end.has_value());
    CHECK(entries(2).size() == 1);
  }
  SECTION("share their media if an approver agrees") {
    FocusClient& driver = ask({kMusic});
    testing::Recorder<Shares> approver;
    testing::Recorder<Share> seen;
    approver.handle = audio.watch_shares(approver.handler());
    seen.handle = audio.share_media({1}, seen.handler(), seen.options());
    CHECK(route(1, kMusic) == "bus4");
    CHECK(rig.wait(Proxy(rig.client()).answer_share({1, true})).code() == Code::NOT_PERMITTED);
    REQUIRE(rig.wait(audio.answer_share({1, true})));
    CHECK(route(1, kMusic) == "bus0");
    CHECK(driver.states().back() == Focus::LOSS);
    REQUIRE(rig.wait(audio.answer_share({1, false})));
    CHECK(route(1, kMusic) == "bus4");
    CHECK(seen.end.value().code() == Code::NOT_PERMITTED);
    CHECK(entries(1).size() == 1);
  }
}

}  // namespace carhost::audio
