#include "board.hpp"
#include "settings.hpp"

#include <carhost/vehicle/driver.hpp>

namespace carhost::bench {
namespace {

namespace prop = vehicle::prop;

/// An ordinary driver on the SDK's base class. Setting `kPlay` makes it send events.
class BenchDriver final : public vehicle::Driver {
 public:
  using Driver::Driver;

  Async<void> on_start() override {
    board_ = CARHOST_TRY(Board::map(settings_.board));
    std::vector<vehicle::Config> configs;
    for (const std::int32_t id : {prop::INFO_MAKE.id, prop::PERF_VEHICLE_SPEED.id, kPlay.id, kPulse.id}) {
      configs.push_back(vehicle::default_config(id));
    }
    configs.emplace_back(vehicle::default_config(prop::HVAC_FAN_SPEED)).areas = {
        {kSeat, vehicle::Access::NONE, 1, 7}};
    for (int i = 0; i < settings_.extra_properties; ++i)
      configs.push_back(vehicle::default_config(extra_property(i)));
    CARHOST_TRY(declare(std::move(configs)));
    publish(prop::INFO_MAKE, "Bench");
    publish(prop::PERF_VEHICLE_SPEED, 13.9F);
    publish(prop::HVAC_FAN_SPEED, 1, kSeat);
    sweep();
    return {};
  }

 private:
  /// As many frames as one read of a busy bus gives.
  static constexpr std::uint64_t kEventsInOneTurn = 256;

  Async<void> on_set(vehicle::Value value) override {
    if (value.property != kPlay) return Driver::on_set(std::move(value));
    sent_ = 0;
    const auto play = static_cast<Play>(value.int32s[0]);
    if (play == Play::SWEEP) timer_ = context().after({}, [this] { sweep(); });
    if (play == Play::FLOOD) timer_ = context().after({}, [this] { flood(); });
    if (play == Play::PACED)
      timer_ = context().every(kPace, [this] { board_->is_over ? timer_.reset() : pulse(); });
    return {};
  }

  void pulse() {
    pulse_.floats[0] = static_cast<float>(++pulses_ % 1024);
    ++sent_;
    publish(pulse_);
  }

  void flood() {
    if (board_->is_over) return;
    const std::uint64_t count = std::min(board_->room(sent_), kEventsInOneTurn);
    for (std::uint64_t i = 0; i < count; ++i) pulse();
    timer_ = context().after(count < kEventsInOneTurn ? Board::kWindowPause : 0s, [this] { flood(); });
  }

  void sweep() {
    for (int i = 0; i < settings_.extra_properties; ++i) publish(extra_property(i), sweeps_);
    ++sweeps_;
  }

  const Settings settings_ = Settings::read(context());
  Board* board_ = nullptr;
  vehicle::Value pulse_ = vehicle::make_value(kPulse, 0);
  std::uint64_t pulses_ = 0;
  std::uint64_t sent_ = 0;
  std::int32_t sweeps_ = 0;
  Handle timer_;
};

}  // namespace
}  // namespace carhost::bench

CARHOST_PLUGIN(carhost::bench::BenchDriver)
