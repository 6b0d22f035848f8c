#pragma once

#include "runtime/loop.hpp"

#include <carhost/fd.hpp>

#include <uv.h>

namespace carhost::common {

/// The real loop. Its timers use a timerfd, because libuv's count in whole milliseconds.
/// A process has one, and ends without destroying it, since a plugin's threads may still post to it.
class UvLoop final : public runtime::Loop {
 public:
  /// Told when the loop wakes and when it is about to sleep.
  struct TurnObserver {
    virtual void turn_begins(Duration now) = 0;
    virtual void turn_ends() = 0;

   protected:
    ~TurnObserver() = default;
  };

  UvLoop();

  Duration now() const override { return wire::read_clock(CLOCK_BOOTTIME); }
  Duration wall_time() const override { return wire::read_clock(CLOCK_REALTIME); }
  Duration steady_time() const override { return wire::read_clock(CLOCK_MONOTONIC); }
  Result<Handle> watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) override;
  void run_work(Callback<void()> work, Callback<void()> done) override;

  Handle on_signal(int number, Callback<void()> callback);
  void observe(TurnObserver* observer) { observer_ = observer; }
  /// Returns after `quit`.
  void run();
  void quit() { ::uv_stop(&loop_); }

 private:
  static UvLoop& woken(uv_loop_t* loop);
  void wake_up() override { ::uv_async_send(&posted_); }
  void before_sleep();

  uv_loop_t loop_{};
  uv_prepare_t before_sleep_{};
  uv_idle_t stay_awake_{};
  uv_async_t posted_{};
  Fd timer_;
  Handle timer_watch_;
  Duration armed_ = Duration::max();
  TurnObserver* observer_ = nullptr;
  bool is_in_turn_ = false;
};

}  // namespace carhost::common
