#include "rules.hpp"
#include "settings.hpp"

#include <carhost/plugin.hpp>
#include <carhost/vehicle/latest.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>

namespace carhost::drivingstate {

namespace prop = vehicle::prop;

class DrivingStateService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    state_.set({State::UNKNOWN, context().now().count()});
    keep(vehicle_.proxy().configs([this](const vehicle::Configs& car) { take_configs(car.configs); }));
    keep(vehicle_.follow(prop::GEAR_SELECTION, [this](const auto& reading) {
      if (gear_.take(reading)) evaluate();
    }));
    keep(vehicle_.follow(prop::PARKING_BRAKE_ON, [this](const auto& reading) {
      if (brake_.take(reading)) evaluate();
    }));
    keep(vehicle_.follow(prop::PERF_VEHICLE_SPEED, [this](const auto& reading) { take_speed(reading); },
                         {.rate_hz = kSpeedRateHz, .every_change = true}));
    // So that the first clients are not told UNKNOWN by a vehicle that is merely a moment behind.
    static_cast<void>(CO_AWAIT(context().within(kLongestStart, first_speed_.async())));
    co_return {};
  }

  Async<DrivingState> get(Caller /*caller*/) override { return state_.get(); }
  Async<void> watch(Caller /*caller*/, Stream<DrivingState> stream) override { return state_.add(stream); }

  std::string on_dump() const override {
    const auto shown = [](const auto& input) {
      return input.value() ? cat(*input.value()) : "not available";
    };
    return cat("state: ", state_.get().state, "\ngear: ", shown(gear_), is_manual_ ? " (manual)" : "",
               "\nparking brake: ", shown(brake_), "\nspeed: ", shown(speed_),
               missing_.empty() ? "" : "\nthe vehicle lacks: ", join(missing_));
  }

 private:
  static constexpr float kSpeedRateHz = 5;
  static constexpr Duration kLongestStart = 250ms;

  void take_configs(const std::vector<vehicle::Config>& car) {
    std::vector<std::string> missing;
    for (const std::int32_t input :
         {prop::GEAR_SELECTION.id, prop::PARKING_BRAKE_ON.id, prop::PERF_VEHICLE_SPEED.id}) {
      if (find_config(car, input) == nullptr) missing.push_back(vehicle::property_name(input));
    }
    if (!missing.empty() && !car.empty() && missing != missing_) {
      log().warning("the state is UNKNOWN, because the vehicle lacks ", join(missing));
    }
    missing_ = std::move(missing);
    has_all_properties_ = missing_.empty();

    const vehicle::Config* gear = find_config(car, prop::GEAR_SELECTION);
    is_manual_ = gear != nullptr && !gear->config_array.empty() &&
                 !contains(gear->config_array, static_cast<std::int32_t>(vehicle::VehicleGear::GEAR_PARK));
    speed_lifetime_ = lifetime_of(find_config(car, prop::PERF_VEHICLE_SPEED));
    renew_speed();
    evaluate();
  }

  /// Zero if silence says nothing: a driver that reports changes says by itself when a value goes stale.
  Duration lifetime_of(const vehicle::Config* speed) const {
    if (speed == nullptr || speed->reports_changes || settings_.speed_timeout_ms == 0) return {};
    const float rate_hz = vehicle::clamp_rate(*speed, kSpeedRateHz);
    if (rate_hz < 0.001F) return {};
    const auto three_samples_ms = static_cast<std::int64_t>(3000 / rate_hz);
    return std::chrono::milliseconds(std::max(settings_.speed_timeout_ms, three_samples_ms));
  }

  void take_speed(const vehicle::Reading<float>& reading) {
    if (!speed_.take(reading)) return;
    renew_speed();
    evaluate();
    first_speed_.resolve({});
  }

  void renew_speed() {
    speed_expiry_.reset();
    if (speed_lifetime_ == 0s || !speed_.value()) return;
    speed_expiry_ = context().after(speed_lifetime_, [this] { take_speed({}); });
  }

  void evaluate() {
    const State state =
        infer({has_all_properties_, is_manual_, gear_.value(), brake_.value(), speed_.value()});
    if (state != state_.get().state) state_.set({state, context().now().count()});
  }

  const Settings settings_ = Settings::read(context());
  const vehicle::Vehicle vehicle_{context()};
  std::vector<std::string> missing_;
  bool has_all_properties_ = false;
  bool is_manual_ = false;
  vehicle::Latest<vehicle::VehicleGear> gear_;
  vehicle::Latest<bool> brake_;
  vehicle::Latest<float> speed_;
  Duration speed_lifetime_{};
  Handle speed_expiry_;
  Promise<void> first_speed_;
  Published<DrivingState> state_;
};

}  // namespace carhost::drivingstate

CARHOST_PLUGIN(carhost::drivingstate::DrivingStateService)
