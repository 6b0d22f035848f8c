#pragma once

#include <carhost/handle.hpp>

#include <ctime>
#include <map>

namespace carhost::wire {

Duration read_clock(clockid_t clock);
timespec to_timespec(Duration time);
/// Stops at the largest time, so that "forever" can be added to now.
Duration saturating_sum(Duration time, Duration span);

/// Timers in the order of their time, then of their making. It reads no clock. Handles may outlive it.
class TimerQueue : Pinned {
 public:
  ~TimerQueue();

  Handle add(Duration due, Duration period, Callback<void()> callback);
  /// `Duration::max()` if there is no timer.
  Duration next_due() const { return timers_->empty() ? Duration::max() : timers_->begin()->first.first; }
  /// Timers that the callbacks add wait for the next call, so that they cannot starve the loop.
  void run_due(Duration now);

 private:
  using Key = std::pair<Duration, std::uint64_t>;
  struct Timer {
    Callback<void()> callback;
    Duration period;
    std::shared_ptr<Key> key;  ///< Shared with the handle, since a repeating timer moves.
  };
  using Timers = std::map<Key, Timer>;

  std::shared_ptr<Timers> timers_ = std::make_shared<Timers>();
  std::uint64_t next_number_ = 0;
};

}  // namespace carhost::wire
