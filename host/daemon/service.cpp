#include "daemon/service.hpp"

#include "daemon/logs.hpp"
#include "daemon/memory.hpp"

#include <array>

namespace carhost::daemon {
namespace {

constexpr Duration kLongestRestartDelay = 10s;
// Clients do not hear of a swap that is quicker than this. After it, what they know counts as stale.
constexpr Duration kUnnoticedSwap = 250ms;
constexpr Duration kLookAtNeeds = 10ms;

/// The first restart is at once.
Duration restart_delay(Duration first, int failures) {
  if (failures < 2) return {};
  return std::min(first * (1 << std::min(failures - 2, 16)), std::max(first, kLongestRestartDelay));
}

}  // namespace

std::string_view name_of(Service::State state) {
  static constexpr std::array kNames = {"waiting",  "starting", "running", "restarting",
                                        "stopping", "failed",   "failed",  "disabled"};
  return kNames[static_cast<std::size_t>(state)];
}

Service::Service(Platform& platform, Context& context, std::string name, Callback<Needs()> look_at_needs,
                 Callback<void()> on_replaced)
    : platform_(platform),
      context_(context),
      name_(std::move(name)),
      look_at_needs_(std::move(look_at_needs)),
      on_replaced_(std::move(on_replaced)) {}

void Service::go_absent(State state, Code code, const std::string& what, const std::string& reason) {
  state_ = state;
  reason_ = reason;
  platform_.router.set_absent(name_,
                              make_error(code, "'", name_, "' ", what, reason.empty() ? "" : ": ", reason));
}

Error Service::fail(const Error& cause) {
  log(CARHOST_ERROR, name_, " failed: ", cause);
  go_absent(State::FAILED, Code::FAILED, "failed", cause.message);
  life_.reset();
  return {Code::FAILED, reason_};
}

Async<void> Service::step(Async<void> work, Duration limit, const char* name) {
  // The plugin's own error may be a time-out too, so it is carried as a value.
  const auto outcome_of = [](Async<void> awaited) -> Async<Status> {
    co_return Result<Status>(CO_AWAIT(std::move(awaited)));
  };
  const Result<Status> outcome = CO_AWAIT(context_.within(limit, outcome_of(std::move(work))));
  co_return outcome
      ? *outcome
      : make_error(Code::TIMED_OUT, "its ", name, " did not finish within ", limit / 1ms, " ms");
}

Async<void> Service::begin_life(std::string handover) {
  while (true) {
    const Needs before = look_at_needs_();
    const Status status = CO_AWAIT(load_and_start(handover));
    if (status || life_->has_crashed()) co_return status;
    const Needs after = look_at_needs_();
    if (!after.are_coming_up && after.lives == before.lives) co_return status;
    log(CARHOST_WARNING, name_, " starts again once what it needs is back: ", status.error());
    life_.reset();
    do {
      CO_TRY(context_.sleep(kLookAtNeeds));
    } while (look_at_needs_().are_coming_up);
  }
}

Async<void> Service::load_and_start(std::string handover) {
  life_ = std::make_unique<Life>(platform_, launch_);
  Handle timing = platform_.timings.measure("load " + name_);
  CO_TRY(step(life_->load(), launch_.options.start_timeout, "loading"));
  timing = platform_.timings.measure("start " + name_);
  CO_TRY(step(life_->start(handover), launch_.options.start_timeout, "start"));
  timing.reset();
  serve();
  co_return {};
}

void Service::serve() {
  state_ = State::RUNNING;
  reason_.clear();
  ++lives_;
  serving_since_ = platform_.loop.steady_time();
  life_->on_end = [this](const Error& error) { on_life_ended(error); };
  platform_.router.serve(name_, life_->port());
  if (platform_.is_startup_complete) life_->execution().tell(CARHOST_STARTUP_COMPLETE);
}

Async<void> Service::start(config::Launch launch) {
  recovery_.reset();
  launch_ = std::move(launch);
  failures_in_a_row_ = 0;
  go_absent(State::STARTING, Code::STARTING, "is starting", "");
  const Status status = CO_AWAIT(begin_life(""));
  if (status) co_return {};
  if (!life_->has_crashed()) co_return fail(status.error());
  co_return CO_AWAIT(recover(status.error()));
}

void Service::on_life_ended(const Error& error) {
  if (!life_->has_crashed()) {
    fail(error);
    return;
  }
  if (platform_.loop.steady_time() - serving_since_ >= launch_.options.stable_after) failures_in_a_row_ = 0;
  recovery_ = recover(error).then([](const Status&) {});
}

void Service::record_crash(const Error& cause) {
  context_.spawn(Memory(context_.store())
                     .add_crash({context_.wall_time() / 1ms, launch_.image->descriptor().id, cause.message}));
}

Async<void> Service::recover(Error cause) {
  record_crash(cause);
  while (++failures_in_a_row_ <= launch_.options.max_restarts) {
    log(CARHOST_WARNING, name_, " is restarted: ", cause);
    go_absent(State::RESTARTING, Code::STARTING, "is restarting", cause.message);
    life_.reset();
    ++restarts_;
    CO_TRY(context_.sleep(restart_delay(launch_.options.restart_delay, failures_in_a_row_)));
    const Status status = CO_AWAIT(begin_life(""));
    if (status) co_return {};
    cause = status.error();
    if (life_->has_crashed()) record_crash(cause);
  }
  co_return fail(make_error(Code::FAILED, cause, " (", failures_in_a_row_, " failures in a row)"));
}

Async<void> Service::stop_life() {
  const Status status = CO_AWAIT(step(life_->stop(), launch_.options.stop_timeout, "stop"));
  if (!status) log(CARHOST_WARNING, name_, " did not stop in order: ", status.error());
  life_.reset();
  co_return {};
}

Async<std::string> Service::retire_life() {
  state_ = State::RESTARTING;
  life_->on_end = [this](const Error&) { platform_.router.detach(name_); };
  const Duration limit = launch_.options.stop_timeout;
  if (!CO_AWAIT(context_.within(limit, platform_.router.hold(name_))))
    log(CARHOST_WARNING, name_, " is replaced with calls still in flight");
  std::string handover = CO_AWAIT(context_.within(limit, life_->execution().handover())).value_or("");
  if (handover.size() > CARHOST_MAX_MESSAGE_SIZE) {
    log(CARHOST_ERROR, "the handover of ", name_, " is above the limit of 1 MiB, and is dropped");
    handover.clear();
  }
  platform_.router.detach(name_);
  co_return handover;
}

Async<void> Service::replace(config::Launch next) {
  auto fresh = std::make_unique<Life>(platform_, next);
  const Status loaded = CO_AWAIT(step(fresh->load(), next.options.swap_timeout, "loading"));
  if (!loaded) co_return make_error(Code::FAILED, loaded.error(), "; the old plugin was left alone");

  // The old one may be between crashes.
  recovery_.reset();
  const bool was_running = state_ == State::RUNNING;
  std::string handover;
  if (was_running) handover = CO_TRY(retire_life());
  const Handle staleness = context_.after(kUnnoticedSwap, [this] { platform_.router.interrupt(name_); });
  if (was_running) CO_TRY(stop_life());

  life_ = std::move(fresh);
  failures_in_a_row_ = 0;
  const Status started = CO_AWAIT(step(life_->start(handover), next.options.swap_timeout, "start"));
  if (started) {
    launch_ = std::move(next);
    on_replaced_();
    serve();
    co_return {};
  }

  life_.reset();
  const Status restored = CO_AWAIT(begin_life(handover));
  if (restored) co_return make_error(Code::FAILED, started.error(), "; the old plugin serves again");
  co_return make_error(Code::FAILED, started.error(),
                       "; and the old plugin did not start again: ", fail(restored.error()));
}

Async<void> Service::set_aside(Error verdict) {
  recovery_.reset();
  if (state_ == State::RUNNING) {
    life_->on_end = {};
    go_absent(State::STOPPING, verdict.code == Code::DISABLED ? Code::DISABLED : Code::STARTING,
              "is stopping", verdict.message);
    CO_TRY(stop_life());
  }
  life_.reset();
  launch_ = {};
  if (verdict.code == Code::DISABLED) {
    go_absent(State::DISABLED, Code::DISABLED, "is disabled", verdict.message);
  } else if (verdict.code == Code::STARTING) {
    go_absent(State::WAITING, Code::STARTING, "is not running", verdict.message);
  } else {
    const bool is_news = state_ != State::BLOCKED || reason_ != verdict.message;
    if (is_news)
      log(config::is_fault(verdict) ? CARHOST_ERROR : CARHOST_WARNING, name_, " is not started: ", verdict);
    go_absent(State::BLOCKED, Code::FAILED, "was not started", verdict.message);
  }
  co_return {};
}

}  // namespace carhost::daemon
