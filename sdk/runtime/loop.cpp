#include "runtime/loop.hpp"

namespace carhost::runtime {

void Loop::post(Callback<void()> callback) {
  const std::lock_guard lock(posted_mutex_);
  posted_.push_back(std::move(callback));
  if (posted_.size() == 1) wake_up();
}

bool Loop::run_deferred() {
  const bool any = !deferred_.empty();
  while (!deferred_.empty()) {
    running_.swap(deferred_);
    for (Callback<void()>& callback : running_) std::exchange(callback, {})();
    running_.clear();
  }
  return any;
}

bool Loop::run_posted() {
  std::unique_lock lock(posted_mutex_);
  const auto callbacks = std::exchange(posted_, {});
  lock.unlock();
  for (const Callback<void()>& callback : callbacks) callback();
  return !callbacks.empty();
}

}  // namespace carhost::runtime
