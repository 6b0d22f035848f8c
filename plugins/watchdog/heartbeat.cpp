#include "heartbeat.hpp"

#include "liveness.hpp"

namespace carhost::watchdog {
namespace {
constexpr Duration kAlivePeriod = 3s;
}

Heartbeat::Heartbeat(Context& context, const Settings& settings, Enforcer& enforcer)
    : context_(context), longest_silence_(settings.heartbeat_window_ms * 1ms + 1s), enforcer_(enforcer) {
  alive_config_ =
      vehicle_.follow_config(vehicle::prop::WATCHDOG_ALIVE, [this](const vehicle::Config* config) {
        alive_timer_.reset();
        if (config == nullptr) return;
        send_alive();
        alive_timer_ = context_.every(kAlivePeriod, [this] { send_alive(); });
      });
  beat_config_ = vehicle_.follow_config(vehicle::prop::VHAL_HEARTBEAT, [this](const vehicle::Config* config) {
    if (config == nullptr) {
      beats_.reset();
    } else if (!beats_) {
      last_beat_ = 0;
      beats_ = vehicle_.follow(vehicle::prop::VHAL_HEARTBEAT, [this](const auto& beat) { on_beat(beat); });
    }
    expect_beat();
  });
}

void Heartbeat::send_alive() {
  alive_call_ =
      vehicle_.set(vehicle::prop::WATCHDOG_ALIVE, context_.now() / 1ms).then([this](const Status& sent) {
        if (!sent) context_.log().debug("cannot write WATCHDOG_ALIVE: ", sent.error());
      });
}

void Heartbeat::set_paused(bool paused) {
  if (std::exchange(is_paused_, paused) == paused) return;
  // The vehicle's side may count from 0 again after a sleep.
  last_beat_ = 0;
  expect_beat();
}

void Heartbeat::on_beat(const vehicle::Reading<std::int64_t>& beat) {
  const std::int64_t value = beat.value.value_or(0);
  const std::int64_t previous = std::exchange(last_beat_, value);
  // Until the first beat, the property has no value or its default.
  if (previous <= 0 && value <= 0) return;
  if (beat.value && value <= previous && !is_paused_)
    return fail(cat("it went from ", previous, " to ", value));
  is_expecting_ = beat.value.has_value();
  expect_beat();
}

void Heartbeat::expect_beat() {
  silence_.reset();
  if (!beats_ || !is_expecting_ || is_paused_) return;
  silence_ = context_.after(longest_silence_, [this, due = context_.now() + longest_silence_] {
    // A beat that was held up along with this timer gets a moment to arrive.
    if (context_.now() - due > kLongestOwnDelay) return expect_beat();
    silence_ = context_.after(100ms, [this] { fail(cat("none came for ", longest_silence_ / 1ms, " ms")); });
  });
}

void Heartbeat::fail(const std::string& cause) {
  silence_.reset();
  if (!std::exchange(is_expecting_, false)) return;
  context_.log().error("the vehicle's heartbeat failed: ", cause);
  context_.spawn(enforcer_.restart_vehicle_driver());
}

}  // namespace carhost::watchdog
