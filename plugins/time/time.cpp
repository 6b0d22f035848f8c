#include "chrony.hpp"
#include "settings.hpp"

#include <carhost/interfaces/time.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <sys/timerfd.h>
#include <unistd.h>

#include <cerrno>
#include <limits>

namespace carhost::time {

class Time final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    keep(vehicle_.follow_config(vehicle::prop::ANDROID_EPOCH_TIME, [this](const vehicle::Config* config) {
      vehicle_takes_time_ = config != nullptr;
      tell_vehicle();
    }));
    if (const Status watching = watch_clock(); !watching) log().warning(watching.error());
    // It repeats a write that failed, and finds steps where the kernel does not tell of them.
    keep(context().every(kCheckPeriod, [this] {
      if (!told_offset_ || std::chrono::abs(clock_offset() - *told_offset_) > kSmallestStep) tell_vehicle();
    }));
    if (settings_.follow_vehicle) {
      keep(vehicle_.follow_values({vehicle::prop::EXTERNAL_CAR_TIME},
                                  [this](const vehicle::Value& value) { on_vehicle_time(value); }));
    }
    return {};
  }

  std::string on_dump() const override {
    return cat("told the vehicle: ", told_offset_.has_value(),
               "\nthe vehicle's time: ", latest_ ? cat(latest_->epoch_ms) : "none");
  }

  Async<VehicleTime> get(Caller) override {
    if (latest_) return *latest_;
    return unavailable(settings_.follow_vehicle ? "the vehicle has given no time"
                                                : "the setting follow_vehicle is off");
  }

  Async<void> watch(Caller, Stream<VehicleTime> stream) override {
    if (latest_) stream.send(*latest_);
    watchers_.add(std::move(stream));
    return {};
  }

 private:
  static constexpr Duration kCheckPeriod = 10s;
  static constexpr Duration kSmallestStep = 500ms;

  Duration clock_offset() const { return context().wall_time() - context().now(); }

  /// A timer that never expires, but is cancelled whenever the clock is set, as it also is on a resume.
  Status watch_clock() {
    const Fd timer(::timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC));
    const itimerspec never{{}, {std::numeric_limits<time_t>::max(), 0}};
    if (!timer ||
        ::timerfd_settime(timer.get(), TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never, nullptr) != 0) {
      return errno_error("watching the clock");
    }
    clock_watch_ = context().watch_fd(timer, CARHOST_READABLE, [this, fd = timer.get()](std::uint32_t) {
      std::uint64_t expirations = 0;
      if (::read(fd, &expirations, sizeof expirations) < 0 && errno == ECANCELED) tell_vehicle();
    });
    return {};
  }

  void tell_vehicle() {
    if (!vehicle_takes_time_) return;
    told_offset_ = clock_offset();
    context().spawn(vehicle_.set(vehicle::prop::ANDROID_EPOCH_TIME, context().wall_time() / 1ms),
                    [this](const Status& told) {
                      if (!told) told_offset_.reset();
                      if (!std::exchange(failing_, !told) && !told)
                        log().warning("telling the vehicle the time: ", told.error());
                    });
  }

  void on_vehicle_time(const vehicle::Value& value) {
    if (value.status != vehicle::ValueStatus::AVAILABLE || value.int64s.size() != 1) return;
    // Events come one by one, but those of a batch share their timestamp, and only its first counts.
    if (latest_ && value.timestamp_ns == latest_timestamp_ns_) return;
    latest_timestamp_ns_ = value.timestamp_ns;
    latest_ = {value.int64s[0], Duration(value.timestamp_ns) / 1ms};
    watchers_.send(*latest_);
    if (!settings_.chrony_socket) return;

    const double system_s =
        std::chrono::duration<double>(clock_offset()).count() + static_cast<double>(value.timestamp_ns) / 1e9;
    const double offset_s = static_cast<double>(latest_->epoch_ms) / 1000 - system_s;
    const Status sent = send_to_chrony(*settings_.chrony_socket, context().wall_time(), offset_s);
    if (!std::exchange(chrony_failing_, !sent) && !sent) log().warning(sent.error());
  }

  const Settings settings_ = Settings::read(context());
  vehicle::Vehicle vehicle_{context()};
  bool vehicle_takes_time_ = false;
  bool failing_ = false;
  bool chrony_failing_ = false;
  std::optional<Duration> told_offset_;
  std::optional<VehicleTime> latest_;
  std::int64_t latest_timestamp_ns_ = 0;
  Broadcast<VehicleTime> watchers_;
  Handle clock_watch_;
};

}  // namespace carhost::time

CARHOST_PLUGIN(carhost::time::Time)
