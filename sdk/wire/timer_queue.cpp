#include "wire/timer_queue.hpp"

namespace carhost::wire {

Duration read_clock(clockid_t clock) {
  timespec time{};
  ::clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

timespec to_timespec(Duration time) { return {time / 1s, (time % 1s).count()}; }

Duration saturating_sum(Duration time, Duration span) {
  span = std::max(span, Duration(0));
  return span > Duration::max() - time ? Duration::max() : time + span;
}

TimerQueue::~TimerQueue() {
  while (!timers_->empty()) timers_->extract(timers_->begin());
}

Handle TimerQueue::add(Duration due, Duration period, Callback<void()> callback) {
  const auto key = std::make_shared<Key>(due, next_number_++);
  timers_->emplace(*key, Timer{std::move(callback), period, key});
  return Handle([timers = timers_, key] { timers->extract(*key); });
}

void TimerQueue::run_due(Duration now) {
  const std::uint64_t first_new = next_number_;
  while (next_due() <= now && timers_->begin()->first.second < first_new) {
    auto node = timers_->extract(timers_->begin());
    const Callback<void()> callback = node.mapped().callback;
    if (const Duration period = node.mapped().period; period > 0ns) {
      const Duration due = node.key().first;
      node.key() = *node.mapped().key = {saturating_sum(now - (now - due) % period, period), next_number_++};
      timers_->insert(std::move(node));
    }
    callback();
  }
}

}  // namespace carhost::wire
