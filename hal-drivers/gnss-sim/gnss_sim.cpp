#include "settings.hpp"

#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/plugin.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace carhost::hal::gnss {

class GnssSim final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> watch(Caller, Stream<Reception> stream) override {
    if (watchers_.empty()) search(settings_.first_fix_ms * 1ms);
    stream.send(reception_);
    watchers_.add(std::move(stream), [this] {
      if (!watchers_.empty()) return;
      timer_.reset();
      reception_.fix.reset();
    });
    return {};
  }

  /// Like a real receiver, it finds the satellites sooner when it knows where to look.
  Async<void> inject(Caller, position::Fix) override {
    if (timer_ && !reception_.fix) search((found_at_ - context().now()) / 2);
    return {};
  }

 private:
  static constexpr double kRadian = std::numbers::pi / 180;
  static constexpr double kMetresPerDegree = 6371000 * kRadian;

  void search(Duration time) {
    found_at_ = context().now() + time;
    timer_ = context().after(time, [this] {
      report();
      timer_ = context().every(1s, [this] { report(); });
    });
  }

  void report() {
    const double degrees = settings_.speed *
                           std::chrono::duration<double>(context().now() - started_).count() /
                           kMetresPerDegree;
    const double north = degrees * std::cos(settings_.bearing * kRadian);
    const double east =
        degrees * std::sin(settings_.bearing * kRadian) / std::cos(settings_.latitude * kRadian);
    reception_.fix = position::Fix{.provider = "gps",
                                   .latitude = std::clamp(settings_.latitude + north, -90.0, 90.0),
                                   .longitude = std::remainder(settings_.longitude + east, 360),
                                   .time_ms = context().wall_time() / 1ms,
                                   .speed = settings_.speed,
                                   .bearing = settings_.bearing,
                                   .accuracy = 5,
                                   .mock = true};
    watchers_.send(reception_);
  }

  const Settings settings_ = Settings::read(context());
  const Duration started_ = context().now();
  Duration found_at_{};
  Reception reception_{true, true, {}};
  Broadcast<Reception> watchers_;
  Handle timer_;
};

}  // namespace carhost::hal::gnss

CARHOST_PLUGIN(carhost::hal::gnss::GnssSim)
