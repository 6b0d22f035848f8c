#pragma once

#include "enforcer.hpp"

#include <carhost/vehicle/vehicle.hpp>

namespace carhost::watchdog {

/// Tells the vehicle that the system lives, and restarts the vehicle's driver if its own heartbeat fails.
/// Each half runs only while the vehicle has its property.
class Heartbeat : Pinned {
 public:
  Heartbeat(Context& context, const Settings& settings, Enforcer& enforcer);

  void set_paused(bool paused);

 private:
  void send_alive();
  void on_beat(const vehicle::Reading<std::int64_t>& beat);
  void expect_beat();
  void fail(const std::string& cause);

  Context& context_;
  const Duration longest_silence_;
  Enforcer& enforcer_;
  vehicle::Vehicle vehicle_{context_};
  std::int64_t last_beat_ = 0;
  /// False from a failure, or while the driver is away, until the next beat: one silence is one failure.
  bool is_expecting_ = true;
  bool is_paused_ = false;
  Handle alive_config_;
  Handle alive_timer_;
  Handle alive_call_;
  Handle beat_config_;
  Handle beats_;
  Handle silence_;
};

}  // namespace carhost::watchdog
