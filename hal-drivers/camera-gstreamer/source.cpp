#include "source.hpp"

namespace carhost::camera_gstreamer {

Source::Source(Recipe recipe, Timing timing, Handlers handlers)
    : recipe_(std::move(recipe)),
      timing_(timing),
      handlers_(std::move(handlers)),
      thread_([this] { run(); }) {}

Source::~Source() {
  {
    const std::lock_guard lock(mutex_);
    quitting_ = true;
  }
  changed_.notify_one();
  thread_.join();
}

void Source::set_wanted(bool wanted) {
  const std::lock_guard lock(mutex_);
  wanted_ = wanted;
  changed_.notify_one();
}

void Source::run() {
  for (;;) {
    const Clock::time_point begin = Clock::now();
    const bool went_well = operate().ok();
    std::unique_lock lock(mutex_);
    ended_.reset();
    const Clock::time_point next = (std::exchange(has_sent_, false) ? begin : Clock::now()) + timing_.retry;
    if (!went_well) changed_.wait_until(lock, next, [this] { return quitting_; });
    if (quitting_) return;
  }
}

Status Source::operate() {
  const auto on_end = [this](const Status& status) {
    const std::lock_guard lock(mutex_);
    if (!ended_) ended_ = status;
    changed_.notify_one();
  };
  auto pipeline = Pipeline::create(recipe_, {[this](const Sample& sample) { take(sample); }, on_end});
  Status status = pipeline ? (*pipeline)->stand_by() : pipeline.error();
  if (status) {
    report({});
    if (!await_demand()) return {};
    status = (*pipeline)->play();
  }
  if (status) status = await_end();
  // Before the pipeline is taken down, which may be slow.
  report(status);
  return status;
}

bool Source::await_demand() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return quitting_ || should_play(); });
  return !quitting_;
}

Status Source::await_end() {
  std::unique_lock lock(mutex_);
  last_sign_of_life_ = Clock::now();
  while (!quitting_ && !ended_ && should_play()) {
    if (Clock::now() >= last_sign_of_life_ + timing_.stall)
      return unavailable("it sent no new frame for ", timing_.stall / 1ms, " ms");
    changed_.wait_until(lock, last_sign_of_life_ + timing_.stall);
  }
  if (!ended_) return {};
  if (ended_->ok() && (!recipe_.loops || !has_sent_)) return unavailable("the source has ended");
  return *ended_;
}

void Source::take(const Sample& sample) {
  {
    const std::lock_guard lock(mutex_);
    last_sign_of_life_ = Clock::now();
    has_sent_ = true;
    if (!wanted_) return;
  }
  handlers_.on_sample(sample);
}

void Source::report(const Status& health) {
  if (std::exchange(reported_, health.error()) != health.error()) handlers_.on_health(health);
}

}  // namespace carhost::camera_gstreamer
