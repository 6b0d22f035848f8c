#pragma once

#include "wire/timer_queue.hpp"

#include <carhost/result.hpp>

#include <mutex>

namespace carhost::runtime {

/// The one thread's event loop: a real one in the host, and one on a virtual clock in tests.
class Loop : Pinned {
 public:
  virtual ~Loop() = default;

  /// Since boot, suspend included.
  virtual Duration now() const = 0;
  virtual Duration wall_time() const = 0;
  /// What timers go by. It stands still in suspend, so that no deadline passes while the car sleeps.
  virtual Duration steady_time() const = 0;

  /// `events` are `carhost_fd_events`. One watch for each descriptor.
  virtual Result<Handle> watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) = 0;
  /// `work` runs on a pool thread, then `done` on the loop. Both are destroyed on the loop.
  virtual void run_work(Callback<void()> work, Callback<void()> done) = 0;

  Handle after(Duration delay, Callback<void()> callback, Duration period = {}) {
    return timers_.add(wire::saturating_sum(steady_time(), delay), period, std::move(callback));
  }
  /// Runs at the end of this turn, before the loop sleeps, with nothing else on the stack.
  void defer(Callback<void()> callback) { deferred_.push_back(std::move(callback)); }
  /// Any thread.
  void post(Callback<void()> callback);

 protected:
  /// Any thread: makes the loop call `run_posted` soon.
  virtual void wake_up() = 0;
  // Each says whether there was anything to run.
  bool run_deferred();
  bool run_posted();
  wire::TimerQueue& timers() { return timers_; }

 private:
  wire::TimerQueue timers_;
  std::vector<Callback<void()>> deferred_;
  std::vector<Callback<void()>> running_;
  std::mutex posted_mutex_;
  std::vector<Callback<void()>> posted_;
};

/// Lets callbacks that cannot be cancelled do nothing once their owner is gone.
class Lifetime {
 public:
  template <class Function>
  auto guard(Function function) const {
    return [alive = std::weak_ptr(token_), function = std::move(function)](auto&&... arguments) mutable {
      if (!alive.expired()) function(std::forward<decltype(arguments)>(arguments)...);
    };
  }

 private:
  std::shared_ptr<char> token_ = std::make_shared<char>();
};

}  // namespace carhost::runtime
