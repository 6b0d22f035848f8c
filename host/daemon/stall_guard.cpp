#include "daemon/stall_guard.hpp"

#include "daemon/crash_guard.hpp"

#include <sys/timerfd.h>
#include <unistd.h>

#include <thread>

namespace carhost::daemon {
namespace {

// Ticks are counted instead of time, so that a host which a debugger or SIGSTOP has paused is not blamed.
constexpr int kTicksInLimit = 4;
// After a turn that comes this long after the last, the car is at rest, and the ticking stops at once.
constexpr Duration kQuietGap = 100ms;

}  // namespace

StallGuard::StallGuard() : timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)) {
  std::thread([this] { watch(); }).detach();
}

void StallGuard::set_limit(Duration limit) {
  const std::lock_guard lock(mutex_);
  limit_ = limit;
  set_ticking(is_in_turn_);
}

void StallGuard::set_ticking(bool ticking) {
  is_ticking_ = ticking;
  const timespec tick = wire::to_timespec(ticking ? limit_ / kTicksInLimit : 0ns);
  const itimerspec setting{tick, tick};
  ::timerfd_settime(timer_.get(), 0, &setting, nullptr);
}

void StallGuard::turn_begins(Duration now) {
  const std::lock_guard lock(mutex_);
  ++turn_;
  is_in_turn_ = true;
  is_lone_turn_ = now - std::exchange(last_turn_, now) > kQuietGap;
  if (!is_ticking_) set_ticking(true);
}

void StallGuard::turn_ends() {
  const std::lock_guard lock(mutex_);
  is_in_turn_ = false;
  if (is_lone_turn_) set_ticking(false);
}

void StallGuard::watch() {
  std::uint64_t seen_turn = 0;
  int ticks_in_turn = 0;
  while (true) {
    std::uint64_t expiries = 0;
    if (::read(timer_.get(), &expiries, sizeof expiries) < 0) continue;
    const std::lock_guard lock(mutex_);
    if (!is_in_turn_) set_ticking(false);
    ticks_in_turn = is_in_turn_ && std::exchange(seen_turn, turn_) == turn_ ? ticks_in_turn + 1 : 0;
    if (ticks_in_turn == kTicksInLimit) end_stalled_host();
  }
}

}  // namespace carhost::daemon
