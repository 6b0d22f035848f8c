// A service with an interface of its own, which `carctl describe trip` and `carctl trip get` reach at once.
#include <carhost/interfaces/trip.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <cmath>

using namespace carhost;
using oem::trip::Trip;

class TripMeter final : public Plugin<oem::trip::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    trip_.set(context().store().load<Trip>("trip").value_or({}));
    keep(vehicle::Vehicle(context()).follow(vehicle::prop::PERF_VEHICLE_SPEED,
                                            [this](const auto& reading) { add(reading); }, {.rate_hz = 5}));
    return {};
  }

  Async<void> on_stop() override { return save(); }

  Async<Trip> get(Caller /*caller*/) override { return trip_.get(); }
  Async<void> watch(Caller /*caller*/, Stream<Trip> stream) override { return trip_.add(stream); }

  Async<Trip> reset(Caller /*caller*/) override {
    const Trip old = trip_.get();
    trip_.set({});
    CO_TRY(save());
    co_return old;
  }

 private:
  void add(const vehicle::Reading<float>& reading) {
    const float speed = std::abs(reading.value.value_or(0));
    const std::chrono::duration<double> elapsed = std::max(reading.timestamp - last_time_, 0ns);
    trip_.set({trip_.get().metres + last_speed_ * elapsed.count(), std::max(trip_.get().top_speed, speed)});
    if (speed == 0 && last_speed_ != 0) context().spawn(save());
    last_speed_ = speed;
    last_time_ = reading.timestamp;
  }

  Async<void> save() const { return context().store().save("trip", trip_.get()); }

  Published<Trip> trip_;
  float last_speed_ = 0;
  Duration last_time_{};
};

CARHOST_PLUGIN(TripMeter)
