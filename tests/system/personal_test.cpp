// What the cabin's services keep for each user, with the real `user` and `occupant-zone`.
#include "harness/system.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/audio.hpp>
#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/media.hpp>
#include <carhost/interfaces/trusted_device.hpp>
#include <carhost/interfaces/user.hpp>

using namespace carhost;
using namespace carhost::testing;

namespace {

/// A car that starts with user 10 in front.
struct Family {
  void start(const std::string& more = {}) {
    system.write_manifest(cat(simulated(), "[config.companion-sim]\nsocket = '", radio, "'\n", more));
    system.start();
    REQUIRE(eventually([this] { return user(10).state == user::RunState::UNLOCKED; }));
  }
  void restart() {
    system.restart();
    REQUIRE(system.run_until([this] { return system.car().connection().ok(); }));
  }
  template <class Proxy>
  Proxy the() {
    return Proxy(system.car());
  }
  template <class T>
  Result<T> ask(Async<T> call) {
    return system.car().wait(std::move(call));
  }
  user::User user(int id) {
    for (const user::User& each : ask(the<user::Proxy>().list()).value_or({}).users) {
      if (each.id == id) return each;
    }
    return {};
  }
  int add_user() { return ask(the<user::Proxy>().create({"Passenger"}))->user.id; }
  void switch_to(int id) {
    REQUIRE(ask(the<user::Proxy>().force_switch({id}))->status == user::SwitchStatus::SUCCESSFUL);
  }
  void expect(const Callback<std::string()>& now, const std::string& wanted) {
    std::string seen;
    static_cast<void>(eventually([&] { return (seen = now()) == wanted; }));
    REQUIRE(seen == wanted);
  }

  System system;
  const std::string radio = system.folder / "radio";
};

/// The reference phone has another implementation of Noise than the car, so it also checks the car's.
struct Phones : Family {
  /// Waits until the car listens.
  std::vector<std::string> phone(const char* action, const std::string& keys) {
    REQUIRE(eventually([this] {
      return system.ctl({"dump", "companion-sim"}).out.find("advertising at") != std::string::npos;
    }));
    return {
        "/usr/bin/python3",  "-B", in_source("hal-drivers/companion-sim/reference_phone.py"), action, radio,
        system.folder / keys};
  }
  void enrol(int id, const std::string& keys) {
    REQUIRE(ask(the<user::Proxy>().set_pin({id, "1234"})));
    const auto trust = the<trusted_device::Proxy>();
    Recorder<trusted_device::Progress> progress;
    // The service hears of a switch a moment after whoever asked for it.
    REQUIRE(eventually([&] {
      progress.end.reset();
      progress.handle = trust.enrol(progress.handler(), progress.options());
      return system.run_until([&] { return !progress.events.empty() || progress.end; }) && !progress.end;
    }));
    Process enrolling(phone("enrol", keys));
    REQUIRE(system.run_until([&] { return progress.events.size() == 2; }));
    const std::string code = progress.events[1].text;
    REQUIRE(eventually([&] { return enrolling.out() == cat("code ", code, '\n'); }));
    REQUIRE(ask(trust.confirm({code})));
    REQUIRE(enrolling.wait().out == cat("code ", code, "\nenrolled for user ", id, '\n'));
  }
  /// A phone's keys with one entry of another's.
  std::string mixed(const std::string& keys, const std::string& entry, const std::string& donor) const {
    const auto value = [&](const std::string& name) {
      return Output{0, read_file(system.folder / (name == entry ? donor : keys)).value()}.json('/' + name);
    };
    system.folder.write("mixed", cat(R"({"secret":")", value("secret"), R"(","car":")", value("car"),
                                     R"(","user":)", value("user"), '}'));
    return "mixed";
  }
  std::string unlock(const std::string& keys) {
    const Output output = run(phone("unlock", keys));
    return std::string(trim(output.out + output.err));
  }
};

}  // namespace

TEST_CASE_METHOD(Family, "volume, source and phones follow the driver, and last through a restart") {
  start();
  const auto settings = [this] {
    const audio::Group group = ask(the<audio::Proxy>().group_for({audio::Usage::MEDIA})).value_or({});
    const bluetooth::State phones = ask(the<bluetooth::Proxy>().get()).value_or({});
    return cat(group.index, ' ', ask(the<media::Proxy>().get({})).value_or({}).source, " [",
               join(phones.order), phones.adapter.powered ? "] on" : "] off");
  };
  const std::string defaults = "24 radio [] on", own = "7 music [02:00:00:00:00:01] off";
  expect(settings, defaults);
  REQUIRE(ask(the<audio::Proxy>().set_volume({0, 7})));
  REQUIRE(ask(the<media::Proxy>().set({"music"})));
  REQUIRE(ask(the<input::Proxy>().inject({input::KeyCode::MEDIA_PLAY, true})));
  REQUIRE(ask(the<bluetooth::Proxy>().set_priority({"02:00:00:00:00:01", 0})));
  REQUIRE(ask(the<bluetooth::Proxy>().set_enabled({false})));
  const auto music = [this] {
    const std::string players = system.ctl({"dump", "media-sim"}).out;
    return players.find("music: PLAYING") == std::string::npos ? "silent" : "plays";
  };
  expect(settings, own);
  expect(music, "plays");

  const int other = add_user();
  switch_to(other);
  expect(settings, defaults);
  expect(music, "silent");
  REQUIRE(ask(the<audio::Proxy>().set_volume({0, 30})));
  switch_to(10);
  expect(settings, own);
  expect(music, "plays");

  restart();
  expect(settings, own);
  expect(music, "plays");
  switch_to(other);
  expect(settings, "30 radio [] on");
}

TEST_CASE_METHOD(Family, "a passenger's key and volume stay in the passenger's zone") {
  const auto folder = test_data("android/audio");
  if (!folder) return;
  start(cat("[config.audio]\ncar_audio_configuration = '", *folder,
            "/google-v3-car_audio_configuration.xml'\n", "audio_policy_configuration = '", *folder,
            "/google-v3-audio_policy_configuration.xml'\n", R"(
[config.occupant-zone]
zones = [{ id = 0, type = "DRIVER", row = 1 }, { id = 1, type = "FRONT_PASSENGER", row = 1, side = "right" },
         { id = 2, type = "REAR_PASSENGER", row = 2 }]
displays = [{ port = 1, type = "MAIN", zone = 1 }]
)"));
  const auto zones = [this] {
    std::vector<std::string> all;
    for (const audio::Zone& zone : ask(the<audio::Proxy>().get()).value_or({}).zones)
      all.push_back(cat(zone.user ? cat(*zone.user) : "nobody", ' ', zone.groups.at(0).index));
    return join(all);
  };
  const int passenger = add_user();
  const auto sit_down = [&] {
    REQUIRE(ask(the<user::Proxy>().start({passenger, 1}))->status == user::StartStatus::SUCCESSFUL);
  };
  sit_down();
  expect(zones, "10 32, 11 32, nobody 32");
  REQUIRE(ask(the<input::Proxy>().inject({input::KeyCode::VOLUME_DOWN, true, 0, {}, 0x4})));
  expect(zones, "10 32, 11 31, nobody 32");
  REQUIRE(ask(the<user::Proxy>().stop({passenger})));
  expect(zones, "10 32, nobody 32, nobody 32");
  sit_down();
  expect(zones, "10 32, 11 31, nobody 32");
}

TEST_CASE_METHOD(Phones, "the reference phone unlocks its own user after a restart, and no other") {
  start();
  enrol(10, "first");
  const int other = add_user();
  switch_to(other);
  enrol(other, "second");

  restart();
  REQUIRE(eventually([&] { return user(other).state == user::RunState::LOCKED; }));
  const std::string refused = "cannot unlock: the car refused";
  CHECK(unlock("first") == refused);
  CHECK(unlock(mixed("first", "user", "second")) == refused);
  system.folder.write("stranger", cat(R"({"secret":")", std::string(64, '7'), R"("})"));
  CHECK(unlock(mixed("second", "secret", "stranger")) == refused);
  CHECK(user(other).state == user::RunState::LOCKED);
  CHECK(unlock("second") == cat("unlocked user ", other));
  CHECK(user(other).state == user::RunState::UNLOCKED);

  switch_to(10);
  CHECK(user(10).state == user::RunState::LOCKED);
  CHECK(unlock("first") == "unlocked user 10");
  CHECK(user(10).state == user::RunState::UNLOCKED);
}
