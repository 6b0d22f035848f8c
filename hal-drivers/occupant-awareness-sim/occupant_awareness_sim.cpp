#include "settings.hpp"

#include <carhost/interfaces/hal.occupant_awareness.hpp>
#include <carhost/plugin.hpp>

namespace carhost::occupant_awareness_sim {
namespace {

namespace driver = hal::occupant_awareness;
using namespace carhost::occupant_awareness;

constexpr std::uint32_t kEverything = 7;

/// The host has checked the name.
template <class Enum>
Enum named(std::string_view name) {
  constexpr int kLargest = 256;
  int number = 0;
  while (number < kLargest && name_of(static_cast<Enum>(number)) != name) ++number;
  return static_cast<Enum>(number);
}

struct Seat {
  bool present = false;
  Region target = Region::UNKNOWN;
  std::int64_t present_since = 0;
  std::int64_t target_since = 0;
  std::int64_t attention_since = 0;

  bool on_road() const { return target >= Region::FORWARD_ROADWAY && target <= Region::RIGHT_ROADWAY; }

  void play(const Settings::ScriptEntry& step) {
    const Seat old = *this;
    present = step.present;
    target = present ? named<Region>(step.looks_at) : Region::UNKNOWN;
    if (present != old.present) present_since = step.at_ms;
    if (target != old.target) target_since = step.at_ms;
    if (present != old.present || on_road() != old.on_road()) attention_since = step.at_ms;
  }

  driver::Occupant seen(Role role, std::int64_t time) const {
    driver::Occupant occupant{role, {{present, time - present_since}}};
    if (present && role == Role::DRIVER) {
      occupant.gaze.push_back(
          {.confidence = Confidence::HIGH, .target = target, .on_target_ms = time - target_since});
      occupant.attention.push_back({Confidence::HIGH, on_road(), time - attention_since});
    }
    return occupant;
  }
};

}  // namespace

class OccupantAwarenessSim final : public Plugin<driver::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (settings_.script.empty()) settings_.script.push_back({0, "DRIVER", true, "FORWARD_ROADWAY"});
    std::int64_t last = 0;
    int number = 0;
    for (const Settings::ScriptEntry& step : settings_.script) {
      ++number;
      if (step.at_ms < std::exchange(last, step.at_ms))
        return invalid_argument("script: the time of step ", number, " goes backwards");
    }
    if (settings_.repeat_ms && *settings_.repeat_ms <= last)
      return invalid_argument("repeat_ms must be later than the last step");
    return {};
  }

  Async<Capabilities> capabilities(Caller /*caller*/, Seats seats) override {
    if (seats.role == Role::NONE) return Capabilities{};
    return Capabilities{seats.role == Role::DRIVER ? kEverything
                                                   : static_cast<std::uint32_t>(Capability::PRESENCE)};
  }

  Async<void> detect(Caller /*caller*/, Stream<driver::Report> stream) override {
    auto tick = [this, stream, begin = context().now(), told = std::optional<Readiness>()]() mutable {
      stream.send(picture((context().now() - begin) / 1ms, told));
    };
    tick();
    timers_[stream.id()] = context().every(settings_.period_ms * 1ms, std::move(tick));
    stream.on_close([this, id = stream.id()] { timers_.erase(id); });
    return {};
  }

 private:
  driver::Report picture(std::int64_t time, std::optional<Readiness>& told) const {
    if (settings_.repeat_ms) time %= *settings_.repeat_ms;
    Readiness readiness = Readiness::READY;
    std::map<Role, Seat> seats;
    for (const Settings::ScriptEntry& step : settings_.script) {
      if (step.at_ms > time) break;
      if (step.readiness) {
        readiness = named<Readiness>(*step.readiness);
      } else {
        seats[named<Role>(step.role)].play(step);
      }
    }
    driver::Report report{.timestamp_ms = context().now() / 1ms};
    if (std::exchange(told, readiness) != readiness) report.status = SystemStatus{readiness, kEverything};
    if (readiness != Readiness::READY) return report;
    for (const auto& [role, seat] : seats) report.occupants.push_back(seat.seen(role, time));
    return report;
  }

  Settings settings_ = Settings::read(context());
  std::map<std::uint64_t, Handle> timers_;
};

}  // namespace carhost::occupant_awareness_sim

CARHOST_PLUGIN(carhost::occupant_awareness_sim::OccupantAwarenessSim)
