#pragma once

#include "listeners.hpp"
#include "policies.hpp"
#include "settings.hpp"
#include "vehicle_link.hpp"

#include <carhost/interfaces/hal.system.hpp>

namespace carhost::power {

struct Timeouts {
  explicit Timeouts(const Settings& settings);

  Duration pre_prepare;
  Duration prepare;
  Duration enter;
  Duration post_enter;
  Duration flush;
  Duration suspend_retries;
};

/// The power cycle: what follows each request of the vehicle's.
class Machine : Pinned {
 public:
  struct Parts {
    Context& context;
    Journal& journal;
    VehicleLink& vehicle;
    Listeners& listeners;
    Policies& policies;
    /// `progress` is different.
    Callback<void()> changed;
    /// Stores it now, so that it is not behind what the vehicle has been told.
    Callback<void()> save;
    /// Finishes when the displays and Wi-Fi are as the policy says.
    Callback<Async<void>()> devices_settled;
    Callback<void()> resumed;
  };

  Machine(Parts parts, const Settings& settings) : parts_(std::move(parts)), timeouts_(settings) {}

  void boot();
  /// Goes on where a predecessor in this boot stopped.
  void restore(const Progress& saved);
  void on_request(const Request& request);
  void on_system(const hal::system::SystemInfo& info);

  /// Gives the time that now stands.
  int schedule_wake_up(int seconds);
  void shut_down_on_next_suspend();

  const Progress& progress() const { return progress_; }
  bool can_reach(Target target) const;
  bool powered_off() const { return powered_off_; }

 private:
  void wait_for_vehicle(State reason);
  void turn_on();
  void begin_shutdown();
  Async<void> shut_down();
  Async<void> come_to_rest();
  /// Gives whether the system slept. If not, it has to go off.
  Async<bool> suspend();
  Async<void> power_off();

  void handle(const Request& request);
  void handle_queued();
  void choose_target(ShutdownKind kind);
  void hurry(ShutdownKind kind);
  void cancel();

  /// Moves on to a stage. False if a predecessor had passed it already.
  bool reach(Stage stage);
  void announce(State state, std::optional<Duration> limit = {});
  void report(Report report, int parameter = 0);
  Async<void> wait_for_listeners();
  Async<void> flush_stores();
  Callback<void()> postponer();

  Parts parts_;
  const Timeouts timeouts_;
  hal::system::Proxy system_{parts_.context};
  hal::system::SystemInfo system_info_;
  Progress progress_;
  /// The system has been asked to go down. Until it answers, no request can be honoured.
  bool committed_ = false;
  bool powered_off_ = false;
  std::deque<Request> queued_;
  Promise<void> finished_;
  Handle shutdown_;
  Handle next_turn_;
};

}  // namespace carhost::power
