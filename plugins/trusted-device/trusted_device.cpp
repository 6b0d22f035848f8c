#include "noise.hpp"
#include "settings.hpp"

#include <carhost/interfaces/hal.companion.hpp>
#include <carhost/interfaces/trusted_device.hpp>
#include <carhost/plugin.hpp>
#include <carhost/power_switch.hpp>
#include <carhost/users.hpp>

#include <sodium.h>

#include <algorithm>

namespace carhost::trusted_device {

using hal::companion::Packet;
using hal::companion::Purpose;

constexpr std::int32_t kHandshakeFailure = 1;
constexpr std::int32_t kNotAllowed = 2;
constexpr std::size_t kMaxLinks = 8;
constexpr std::size_t kMaxName = 64;

class TrustedDevice final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (settings_.name_prefix.size() > 4)
      return invalid_argument("the setting name_prefix has at most 4 characters");
    keep(power::follow_component(context(), power::Component::TRUSTED_DEVICE_DETECTION, [this](bool on) {
      has_power_ = on;
      review();
    }));
    return ::sodium_init() < 0 ? unavailable("libsodium cannot start") : Status();
  }

  Async<void> enrol(Caller, Stream<Progress> stream) override {
    if (!context().store().get("identity")) CO_TRY(context().store().put("identity", random_bytes(kKeySize)));
    if (enrolment_) co_return make_error(Code::TRY_AGAIN, "an enrolment is under way");
    CO_TRY(may_enrol(kept_.current()));
    std::string name = settings_.name_prefix;
    while (name.size() < 8) name += cat(randombytes_uniform(10));
    stream.on_close([this, id = stream.id()] {
      if (enrolment_ && enrolment_->stream.id() == id) end_enrolment({});
    });
    stream.send({Step::ADVERTISING, name});
    enrolment_ = Enrolment{stream, kept_.current(), name, random_bytes(kKeySize)};
    enrolment_->timer = context().after(
        5min, [this] { end_enrolment(make_error(Code::TIMED_OUT, "no phone was enrolled in time")); });
    review();
    co_return {};
  }

  Async<void> confirm(Caller, Confirmation confirmation) override {
    if (!enrolment_ || enrolment_->code.empty()) co_return unavailable("no code waits to be confirmed");
    if (std::exchange(enrolment_->code, {}) != confirmation.code) {
      const Error wrong{Code::INVALID_ARGUMENT, "the codes differ", kHandshakeFailure};
      end_enrolment(wrong);
      co_return wrong;
    }
    const Device device = enrolment_->device;
    const std::uint64_t id = enrolment_->stream.id();
    const Devices before = devices();
    Devices all = devices_without(device.id);
    all.devices.push_back(device);
    const Status kept = CO_AWAIT(kept_.save(device.user, "devices", all));
    // A value that could not be stored stays in memory, where it would unlock although the enrolment failed.
    if (!kept) context().spawn(kept_.save(device.user, "devices", before), ignore_outcome);
    if (!enrolment_ || enrolment_->stream.id() != id) co_return kept;
    if (kept) {
      reply(enrolment_->link, cat(device.user), true);
      enrolment_->stream.send({Step::ENROLLED, device.id});
    }
    end_enrolment(kept);
    co_return kept;
  }

  Async<Devices> list(Caller) override { return devices(); }

  Async<void> remove(Caller, DeviceId request) override {
    const Devices rest = devices_without(request.id);
    if (rest == devices()) return not_found("the current user has no device '", request.id, "'");
    Async<void> kept = kept_.save(kept_.current(), "devices", rest);
    review();
    return kept;
  }

  Async<Switches> enable(Caller, Switches wanted) override {
    if (wanted.enrolment) CO_TRY(context().store().put("enrolment", cat(*wanted.enrolment)));
    if (wanted.unlock) CO_TRY(context().store().put("unlock", cat(*wanted.unlock)));
    review();
    co_return Switches{is_on("enrolment"), is_on("unlock")};
  }

 private:
  struct Enrolment {
    Stream<Progress> stream;
    int user;
    std::string name;
    std::string nonce;
    std::uint64_t link = 0;
    std::string code = {};
    Device device = {};
    Handle timer = {};
  };
  struct Link {
    Noise noise;
    Handle timer;
  };

  bool is_on(const char* key) const { return context().store().get(key) != "false"; }
  bool current_is(user::RunState state) const {
    const user::User* current = user::find(kept_.users(), kept_.current());
    return current && current->state == state;
  }
  Devices devices() const { return kept_.load<Devices>(kept_.current(), "devices").value_or({}); }
  Devices devices_without(const std::string& id) const {
    Devices rest = devices();
    std::erase_if(rest.devices, [&](const Device& each) { return each.id == id; });
    return rest;
  }

  Status may_enrol(int user) const {
    if (!is_on("enrolment") || !has_power_)
      return Error{Code::UNAVAILABLE, "enrolment is switched off", kNotAllowed};
    if (user != kept_.current() || !current_is(user::RunState::UNLOCKED))
      return Error{Code::UNAVAILABLE, "the user must be current and unlocked", kNotAllowed};
    return {};
  }

  void end_enrolment(const Status& outcome) {
    if (enrolment_) std::exchange(enrolment_, {})->stream.end(outcome);
    review();
  }

  /// Advertises what is possible now.
  void review() {
    if (enrolment_) {
      if (const Status allowed = may_enrol(enrolment_->user); !allowed) return end_enrolment(allowed);
    }
    if (unlocking_) return;
    std::optional<Purpose> wanted;
    if (has_power_ && is_on("unlock") && current_is(user::RunState::LOCKED) && !devices().devices.empty())
      wanted = Purpose::UNLOCK;
    if (enrolment_) wanted = Purpose::ENROL;
    if (std::exchange(advertised_, wanted) == wanted) return;
    links_.clear();
    advertising_.reset();
    if (!wanted) return;
    StreamOptions options;
    options.on_interrupted = [this] {
      links_.clear();
      if (enrolment_ && enrolment_->link != 0)
        end_enrolment(Error{Code::UNAVAILABLE, "the transport went away", kHandshakeFailure});
    };
    options.on_end = [this](const Status& why) {
      log().warning("the transport has stopped advertising: ", why.error());
      if (enrolment_) return end_enrolment(why);
      retry_ = context().after(5s, [this] {
        advertised_.reset();
        review();
      });
    };
    advertising_ = transport_.advertise(
        {*wanted, enrolment_ ? enrolment_->name : ""}, [this](const Packet& packet) { on_packet(packet); },
        options);
  }

  void on_packet(const Packet& packet) {
    if (enrolment_ && enrolment_->link == 0 && !packet.last) enrolment_->link = packet.link;
    Status outcome;
    if (enrolment_ && enrolment_->link != packet.link)
      outcome = unavailable("another phone is enrolling");
    else if (!packet.data.empty())
      outcome = take(packet.link, std::string(packet.data.begin(), packet.data.end()));
    if (outcome && packet.last) outcome = unavailable("the phone has gone");
    if (!outcome) drop(packet.link, outcome.error());
  }

  /// An enrolment has one attempt, or a stranger could try again until the codes happen to agree.
  void drop(std::uint64_t link, const Error& why) {
    if (links_.erase(link) > 0) log().info("a phone is refused: ", why);
    context().spawn(transport_.send({link, {}, true}));
    if (enrolment_ && enrolment_->link == link)
      end_enrolment(Error{why.code, why.message, kHandshakeFailure});
  }

  Status take(std::uint64_t id, const std::string& message) {
    const bool is_first = !links_.contains(id);
    if (is_first) {
      const std::optional<std::string> identity = context().store().get("identity");
      if (!identity) return unavailable("the car's key is lost; enrol again");
      if (links_.size() >= kMaxLinks)
        drop(links_.begin()->first, unavailable("too many phones are connected"));
      Handle timer = enrolment_ ? Handle() : context().after(10s, [this, id] {
        drop(id, make_error(Code::TIMED_OUT, "it took too long"));
      });
      links_.emplace(id, Link{{false, Secret(*identity), enrolment_ ? "carhost enrol 1" : "carhost unlock 1"},
                              std::move(timer)});
    }
    Noise& noise = links_.at(id).noise;
    if (noise.is_established()) return invalid_argument("a message came after the handshake");
    const std::string payload = CARHOST_TRY(noise.read(message));
    if (is_first) {
      const std::string answer = CARHOST_TRY(noise.write(enrolment_ ? sha256(enrolment_->nonce) : ""));
      context().spawn(transport_.send({id, {answer.begin(), answer.end()}}));
      return {};
    }
    return enrolment_ ? show_code(*enrolment_, noise, payload)
                      : unlock(id, to_hex(noise.peer_key()), payload);
  }

  Status show_code(Enrolment& enrolment, const Noise& noise, const std::string& payload) {
    if (payload.size() < kKeySize || payload.size() > kKeySize + kMaxName)
      return invalid_argument("the phone sent no nonce, or too long a name");
    std::string name = payload.substr(kKeySize);
    std::replace_if(
        name.begin(), name.end(), [](unsigned char c) { return c < ' '; }, ' ');
    enrolment.device = {to_hex(noise.peer_key()), name, enrolment.user};
    enrolment.code = comparison_code(noise, payload.substr(0, kKeySize), enrolment.nonce);
    reply(enrolment.link, enrolment.nonce, false);
    enrolment.stream.send({Step::VERIFY, enrolment.code});
    return {};
  }

  Status unlock(std::uint64_t link, const std::string& device, const std::string& claimed_user) {
    if (claimed_user != cat(kept_.current()))
      return make_error(Code::NOT_PERMITTED, "it asks for another user");
    if (devices_without(device) == devices())
      return make_error(Code::NOT_PERMITTED, "it is not enrolled for this user");
    if (unlocking_) return make_error(Code::TRY_AGAIN, "another phone is unlocking");
    // The advertisement, and with it the link, must outlast the lock until the phone has its answer.
    unlocking_ = true;
    context().spawn(user::Proxy(context()).unlock_trusted({kept_.current()}),
                    [this, link](const Status& unlocked) {
                      unlocked ? reply(link, "ACK", true) : drop(link, unlocked.error());
                      unlocking_ = false;
                      review();
                    });
    return {};
  }

  void reply(std::uint64_t id, const std::string& payload, bool last) {
    const auto link = links_.find(id);
    if (link == links_.end()) return;
    const std::string message = link->second.noise.write(payload).value();
    context().spawn(transport_.send({id, {message.begin(), message.end()}, last}));
    if (last) links_.erase(link);
  }

  const Settings settings_ = Settings::read(context());
  hal::companion::Proxy transport_{context()};
  user::UserSettings kept_{context(), [this] { review(); }};
  std::optional<Enrolment> enrolment_;
  std::optional<Purpose> advertised_;
  std::map<std::uint64_t, Link> links_;
  bool has_power_ = true;
  bool unlocking_ = false;
  Handle advertising_;
  Handle retry_;
};

}  // namespace carhost::trusted_device

CARHOST_PLUGIN(carhost::trusted_device::TrustedDevice)
