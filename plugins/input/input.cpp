#include "captures.hpp"
#include "decode.hpp"
#include "settings.hpp"

#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/hal.input.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::input {

using hal::input::Action;
using hal::input::CallState;

/// Streams that each want some values of an enum.
template <class Wanted, class Event>
class Handlers {
 public:
  Status add(std::vector<Wanted> wanted, Stream<Event> stream) {
    all_.add(std::move(stream), std::move(wanted));
    return {};
  }

  /// To the newest that wants it. Returns whether there was one.
  bool send(Wanted which, const Event& event) const {
    const Stream<Event>* chosen = nullptr;
    for (const auto& [stream, wanted] : all_) {
      if (contains(wanted, which)) chosen = &stream;
    }
    if (chosen != nullptr) chosen->send(event);
    return chosen != nullptr;
  }

 private:
  StreamTable<Event, std::vector<Wanted>> all_;
};

class InputService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    namespace prop = vehicle::prop;
    listen(prop::HW_KEY_INPUT, "key", &InputService::on_key);
    listen(prop::HW_KEY_INPUT_V2, "key", &InputService::on_seat_key);
    listen(prop::HW_MOTION_INPUT, "motion", &InputService::on_motion);
    listen(prop::HW_ROTARY_INPUT, "rotary", &InputService::on_turn);
    listen(prop::HW_CUSTOM_INPUT, "custom", &InputService::on_custom);
    keep(vehicle_.follow(prop::INFO_DRIVER_SEAT, [this](const auto& reading) {
      if (reading.value) driver_seat_ = static_cast<int>(*reading.value);
    }));
    StreamOptions options;
    options.on_interrupted = [this] { call_ = CallState::IDLE; };
    keep(platform_.watch_call([this](const hal::input::Call& call) { call_ = call.state; }, options));
    keep(occupant_zone::Proxy(context()).watch(
        [this](const occupant_zone::Zones& now) { zones_ = now.zones; }));
    return {};
  }

  std::string on_dump() const override { return captures_.describe(); }

  Async<void> capture(Caller caller, Capture request, Stream<Captured> stream) override {
    return captures_.add(caller, std::move(request), std::move(stream));
  }
  Async<void> handle_keys(Caller, KeyCodes request, Stream<Key> stream) override {
    return key_handlers_.add(request.codes, stream);
  }
  Async<void> handle_cluster_keys(Caller, Stream<Key> stream) override {
    return cluster_handlers_.add({Display::CLUSTER}, stream);
  }
  Async<void> handle_phone_keys(Caller, PhoneKeys request, Stream<PhoneKeyEvent> stream) override {
    return projection_.add(request.keys, stream);
  }
  Async<void> inject(Caller, Key key) override {
    if (!is_known(key.display) || key.repeat < 0) return invalid_argument("bad display or repeat");
    if (key.time_ns == 0) key.time_ns = key.down_time_ns = context().now().count();
    route(key);
    return {};
  }

 private:
  /// The voice or the call key, while it is held.
  struct Press {
    Key down;
    bool is_long = false;
    Handle timer;
  };

  void listen(std::int32_t property, const char* kind, Status (InputService::*take)(const vehicle::Value&)) {
    keep(vehicle_.listen(property, [this, kind, take](const vehicle::Value& value) {
      if (const Status taken = (this->*take)(value); !taken)
        log().warning("a ", kind, " event is dropped: ", taken.error());
    }));
  }

  Status on_key(const vehicle::Value& value) {
    for (const Key& key : CARHOST_TRY(counter_.decode(value))) route(key);
    return {};
  }
  Status on_seat_key(const vehicle::Value& value) {
    route(CARHOST_TRY(decode_seat_key(value)));
    return {};
  }
  Status on_motion(const vehicle::Value& value) {
    Motion motion = CARHOST_TRY(decode_motion(value));
    if (motion.seat == driver_seat_) motion.seat = 0;
    to_platform(platform_.inject_motion(motion));
    return {};
  }
  Status on_custom(const vehicle::Value& value) {
    const auto custom = CARHOST_TRY(decode_custom(value));
    captures_.deliver(custom.first, Type::CUSTOM, {{}, {}, {}, custom.second});
    return {};
  }
  Status on_turn(const vehicle::Value& value) {
    const Turn turn = CARHOST_TRY(decode_turn(value));
    if (!turn.is_volume && captures_.deliver(turn.display, Type::ROTARY_NAVIGATION, {{}, {}, turn.rotary}))
      return {};
    const KeyCode forward = turn.is_volume ? KeyCode::VOLUME_UP : KeyCode::NAVIGATE_NEXT;
    const KeyCode backward = turn.is_volume ? KeyCode::VOLUME_DOWN : KeyCode::NAVIGATE_PREVIOUS;
    for (const std::int64_t time : turn.rotary.times_ns) {
      for (const bool down : {true, false})
        route({turn.rotary.clockwise ? forward : backward, down, 0, turn.display, 0, time, time});
    }
    return {};
  }

  void route(Key key) {
    if (key.seat == driver_seat_) key.seat = 0;
    if (key.seat == 0) {
      if (key.code == KeyCode::VOICE_ASSIST || key.code == KeyCode::CALL) return on_phone_key(key);
      if (cluster_handlers_.send(key.display, key) || is_captured(key)) return;
    }
    if (key_handlers_.send(key.code, key)) return;
    if (key.seat != 0 && key.code == KeyCode::HOME) {
      if (!key.down) perform(Action::SHOW_HOME, key.seat);
    } else if (key.seat != 0 && key.code == KeyCode::POWER) {
      if (!key.down) context().spawn(toggle_display(key.seat));
    } else {
      to_platform(platform_.inject_key(key));
    }
  }

  bool is_captured(const Key& key) const {
    return captures_.deliver(key.display, type_of(key.code), {{}, key});
  }
  bool projects(PhoneKey key) const { return projection_.send(key, {key}); }

  void on_phone_key(const Key& key) {
    const bool voice = key.code == KeyCode::VOICE_ASSIST;
    if (key.down) {
      if (key.repeat > 0) return;
      presses_[key.code] = {key, false,
                            context().after(std::chrono::milliseconds(settings_.long_press_ms),
                                            [this, code = key.code] { on_long_press(code); })};
      projects(voice ? PhoneKey::VOICE_DOWN : PhoneKey::CALL_DOWN);
      return;
    }
    const auto press = presses_.extract(key.code);
    if (press && press.mapped().is_long) {
      projects(voice ? PhoneKey::VOICE_LONG_UP : PhoneKey::CALL_LONG_UP);
    } else if (!voice) {
      if (!controls_call() && !projects(PhoneKey::CALL_SHORT_UP)) perform(Action::SHOW_DIALER);
    } else if (!projects(PhoneKey::VOICE_SHORT_UP)) {
      if (press) is_captured(press.mapped().down);
      if (!is_captured(key)) perform(Action::SHOW_ASSISTANT);
    }
  }

  void on_long_press(KeyCode code) {
    presses_.at(code).is_long = true;
    if (code == KeyCode::CALL) {
      if (!controls_call() && !projects(PhoneKey::CALL_LONG_DOWN)) perform(Action::REDIAL);
      return;
    }
    if (projects(PhoneKey::VOICE_LONG_DOWN)) return;
    if (!settings_.phone_assistant) return perform(Action::SHOW_ASSISTANT);
    context().spawn(bluetooth::Proxy(context()).start_voice_recognition({2s}), [this](const auto& started) {
      if (!started) perform(Action::SHOW_ASSISTANT);
    });
  }

  bool controls_call() {
    const bool ends = call_ == CallState::ACTIVE && settings_.call_key_ends_call;
    if (!ends && call_ != CallState::RINGING) return false;
    perform(ends ? Action::END_CALL : Action::ANSWER_CALL);
    return true;
  }

  Async<void> toggle_display(int seat) {
    const power::Proxy power(context());
    const power::DisplayList list = CO_TRY(power.list_displays());
    for (const power::Display& display : list.displays) {
      if (display.port != main_port(seat)) continue;
      CO_TRY(power.set_display_power({display.port, !display.on}));
      co_return {};
    }
    co_return not_found("the seat ", hex(static_cast<std::uint32_t>(seat)),
                        " has no display for its power key");
  }

  std::optional<int> main_port(int seat) const {
    for (const occupant_zone::Zone& zone : zones_) {
      for (const occupant_zone::Display& display : zone.displays) {
        if (zone.seat == seat && display.type == occupant_zone::DisplayType::MAIN) return display.port;
      }
    }
    return std::nullopt;
  }

  void perform(Action action, int seat = 0) { to_platform(platform_.perform({action, seat})); }

  /// A touch pad would flood the log, so only the first of a run of failures is told.
  void to_platform(Async<void> call) {
    context().spawn(std::move(call), [this](const Status& done) {
      if (std::exchange(platform_works_, done.ok()) && !done)
        log().warning("the platform takes no input: ", done.error());
    });
  }

  const Settings settings_ = Settings::read(context());
  vehicle::Vehicle vehicle_{context()};
  hal::input::Proxy platform_{context()};
  bool platform_works_ = true;
  int driver_seat_ = static_cast<int>(vehicle::VehicleAreaSeat::ROW_1_LEFT);
  CallState call_ = CallState::IDLE;
  std::vector<occupant_zone::Zone> zones_;
  KeyCounter counter_;
  Captures captures_;
  Handlers<KeyCode, Key> key_handlers_;
  Handlers<Display, Key> cluster_handlers_;
  Handlers<PhoneKey, PhoneKeyEvent> projection_;
  std::map<KeyCode, Press> presses_;
};

}  // namespace carhost::input

CARHOST_PLUGIN(carhost::input::InputService)
