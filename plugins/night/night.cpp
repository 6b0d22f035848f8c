#include <carhost/interfaces/night.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/latest.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::night {

class Night final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    state_.set(context().handover_as<State>().value_or({}));
    sensor_says_night_ = state_.get().night;
    keep(vehicle::Vehicle(context()).follow(vehicle::prop::NIGHT_MODE, [this](const auto& reading) {
      // While the sensor is away its last word stands, so that the displays do not flash.
      if (reading.timestamp == 0s || !sensor_.take(reading) || !reading.value) return;
      sensor_says_night_ = *reading.value;
      apply(state_.get().mode);
    }));
    return {};
  }

  Async<State> get(Caller /*caller*/) override { return state_.get(); }
  Async<void> watch(Caller /*caller*/, Stream<State> stream) override { return state_.add(stream); }

  Async<State> force(Caller /*caller*/, Force request) override {
    if (!is_known(request.mode))
      return invalid_argument("the mode is SENSOR, DAY or NIGHT, not ", request.mode);
    apply(request.mode);
    return state_.get();
  }

  std::string on_handover() override { return to_bytes(state_.get()); }
  std::string on_dump() const override {
    return cat("night: ", state_.get().night, "\nmode: ", state_.get().mode);
  }

 private:
  void apply(Mode mode) {
    state_.set({mode == Mode::SENSOR ? sensor_says_night_ : mode == Mode::NIGHT, mode});
  }

  bool sensor_says_night_ = true;
  vehicle::Latest<bool> sensor_;
  Published<State> state_;
};

}  // namespace carhost::night

CARHOST_PLUGIN(carhost::night::Night)
