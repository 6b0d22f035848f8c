#include "noise.hpp"

#include <carhost/interfaces/hal.companion.hpp>
#include <carhost/interfaces/trusted_device.hpp>
#include <carhost/testing/fake_cabin.hpp>

namespace carhost::trusted_device {

using user::RunState;

struct FakeRadio final : Plugin<hal::companion::Provider> {
  using Plugin::Plugin;
  Async<void> advertise(Caller, hal::companion::Advertisement,
                        Stream<hal::companion::Packet> stream) override {
    listeners.add(stream);
    return {};
  }
  Async<void> send(Caller, hal::companion::Packet packet) override {
    if (!packet.data.empty()) heard.assign(packet.data.begin(), packet.data.end());
    hung_up = packet.last;
    return {};
  }
  Broadcast<hal::companion::Packet> listeners;
  std::string heard;
  bool hung_up = false;
};

struct TrustRig {
  TrustRig() {
    REQUIRE(rig.start());
    rig.settle();
  }
  std::string exchange(const std::string& message) {
    radio.heard.clear();
    radio.listeners.send({link, {message.begin(), message.end()}});
    rig.settle();
    return radio.heard;
  }
  /// Up to the phone's last handshake message.
  Noise greet(const Secret& key, const char* prologue) {
    ++link;
    Noise noise(true, key, prologue);
    first_message = *noise.write("");
    commitment = *noise.read(exchange(first_message));
    return noise;
  }
  void begin_enrolment() {
    progress.handle = service.enrol(progress.handler(), progress.options());
    rig.settle();
  }
  std::string show_code(const Secret& key) {
    begin_enrolment();
    Noise noise = greet(key, "carhost enrol 1");
    const std::string nonce = random_bytes(kKeySize);
    const std::string revealed = *noise.read(exchange(*noise.write(nonce + "phone")));
    CHECK(sha256(revealed) == commitment);
    return comparison_code(noise, nonce, revealed);
  }
  void enrol(const Secret& key) {
    REQUIRE(rig.wait(service.confirm({show_code(key)})));
    rig.settle();
    REQUIRE(progress.events.back().step == Step::ENROLLED);
  }
  void lock(int user = 10) {
    cabin.set_state(user, RunState::LOCKED);
    cabin.switch_to(user);
    rig.settle();
  }
  std::string last_message(const Secret& key, int user) {
    return *greet(key, "carhost unlock 1").write(cat(user));
  }
  bool unlocks(const std::string& message) {
    exchange(message);
    CHECK(radio.hung_up);
    return cabin.user(cabin.users.current).state == RunState::UNLOCKED;
  }

  testing::Rig rig;
  testing::FakeCabin& cabin = rig.add<testing::FakeCabin>("cabin");
  FakeRadio& radio = rig.add<FakeRadio>("radio");
  Proxy service{rig.client()};
  testing::Recorder<Progress> progress;
  const Secret phone{"the key of the driver's phone..."};
  const Secret other{"the key of somebody else's phone"};
  std::uint64_t link = 0;
  std::string first_message;
  std::string commitment;
};

TEST_CASE_METHOD(TrustRig, "an enrolled phone") {
  enrol(phone);
  CHECK(radio.listeners.empty());
  lock();
  SECTION("unlocks, also after a restart, and a replay of it does not") {
    REQUIRE(rig.start());
    rig.settle();
    const std::string recorded = last_message(phone, 10);
    CHECK(unlocks(recorded));
    lock();
    ++link;
    exchange(first_message);
    CHECK_FALSE(unlocks(recorded));
  }
  SECTION("is refused if any byte is altered, or the message is cut short") {
    const std::size_t size = last_message(phone, 10).size();
    for (std::size_t i = 0; i < size; ++i) {
      std::string altered = last_message(phone, 10);
      altered[i] ^= 1;
      CHECK_FALSE(unlocks(altered));
      CHECK_FALSE(unlocks(last_message(phone, 10).substr(0, std::max<std::size_t>(i, 1))));
    }
    CHECK(unlocks(last_message(phone, 10)));
  }
  SECTION("does not help an unenrolled one") { CHECK_FALSE(unlocks(last_message(other, 10))); }
  SECTION("cannot unlock another user") {
    cabin.switch_to(11);
    rig.settle();
    enrol(other);
    lock(11);
    CHECK_FALSE(unlocks(last_message(phone, 10)));
    CHECK_FALSE(unlocks(last_message(phone, 11)));
    CHECK(cabin.user(10).state == RunState::LOCKED);
    CHECK(unlocks(last_message(other, 11)));
  }
  SECTION("is not looked for once it is removed") {
    REQUIRE(rig.wait(service.remove({rig.wait(service.list())->devices.at(0).id})));
    rig.settle();
    CHECK(radio.listeners.empty());
  }
}

TEST_CASE_METHOD(TrustRig, "enrolling again replaces the phone's entry") {
  enrol(phone);
  enrol(phone);
  CHECK(rig.wait(service.list())->devices.size() == 1);
}

TEST_CASE_METHOD(TrustRig, "a phone that cannot be stored is not trusted") {
  const std::string code = show_code(phone);
  rig.crash("cabin");
  CHECK_FALSE(rig.wait(service.confirm({code})));
  CHECK(rig.wait(service.list())->devices.empty());
}

TEST_CASE_METHOD(TrustRig, "nothing is enrolled") {
  int detail = 2;
  SECTION("with a wrong code") {
    const std::string code = show_code(phone);
    CHECK_FALSE(rig.wait(service.confirm({code == "000000" ? "000001" : "000000"})));
    CHECK_FALSE(rig.wait(service.confirm({code})));
    detail = 1;
  }
  SECTION("while it is switched off") {
    REQUIRE(rig.wait(service.enable({false})));
    begin_enrolment();
  }
  SECTION("for a locked user") {
    lock();
    begin_enrolment();
  }
  SECTION("if the user changes meanwhile") {
    const std::string code = show_code(phone);
    cabin.switch_to(11);
    rig.settle();
    CHECK_FALSE(rig.wait(service.confirm({code})));
  }
  rig.settle();
  CHECK(progress.end.value().error().detail == detail);
  CHECK(radio.listeners.empty());
  CHECK(cabin.settings.empty());
}

}  // namespace carhost::trusted_device
