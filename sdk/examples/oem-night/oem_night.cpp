// A replacement for the built-in `night`. A manifest selects it with:  [services]  night = "oem-night"
#include "settings.hpp"

#include <carhost/interfaces/night.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

using namespace carhost;

class OemNight final : public Plugin<night::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    // The built-in service hands over its state too, so a swap in either direction keeps a forced mode.
    state_.set(context().handover_as<night::State>().value_or({}));
    sensed_ = state_.get().night;
    keep(vehicle::Vehicle(context()).follow(vehicle::prop::NIGHT_MODE, [this](const auto& reading) {
      sensed_ = reading.value.value_or(sensed_);
      follow_sensor();
    }));
    return {};
  }

  std::string on_handover() override { return to_bytes(state_.get()); }

  Async<night::State> get(Caller /*caller*/) override { return state_.get(); }
  Async<void> watch(Caller /*caller*/, Stream<night::State> stream) override { return state_.add(stream); }

  Async<night::State> force(Caller /*caller*/, night::Force request) override {
    if (!is_known(request.mode)) return invalid_argument("there is no mode ", request.mode);
    state_.set(
        {request.mode == night::Mode::SENSOR ? sensed_ : request.mode == night::Mode::NIGHT, request.mode});
    return state_.get();
  }

 private:
  void follow_sensor() {
    if (hold_ || state_.get().mode != night::Mode::SENSOR || !state_.set({sensed_})) return;
    hold_ = context().after(std::chrono::milliseconds(settings_.hold_ms), [this] {
      hold_.reset();
      follow_sensor();
    });
  }

  const Settings settings_ = Settings::read(context());
  Published<night::State> state_;
  bool sensed_ = true;
  Handle hold_;
};

CARHOST_PLUGIN(OemNight)
