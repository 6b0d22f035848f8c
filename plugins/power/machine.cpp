#include "machine.hpp"

#include <carhost/interfaces/host.hpp>

#include <algorithm>

namespace carhost::power {
namespace {

constexpr Duration kLongerThanAnySleep = 24h * 3650;
constexpr Duration kDeviceTimeout = 2s;
constexpr Duration kPowerOffPause = 1s;
constexpr std::size_t kMostQueuedRequests = 64;

/// The states of a shutdown that depend on its target.
struct Route {
  State enter;
  State post_enter;
  State exit;
};

Route route_to(Target target) {
  if (target == Target::SLEEP) return {State::SUSPEND_ENTER, State::POST_SUSPEND_ENTER, State::SUSPEND_EXIT};
  if (target == Target::HIBERNATE)
    return {State::HIBERNATION_ENTER, State::POST_HIBERNATION_ENTER, State::HIBERNATION_EXIT};
  return {State::SHUTDOWN_ENTER, State::POST_SHUTDOWN_ENTER, State::INVALID};
}

/// A state and its report share their number.
Report report_of(State state) { return static_cast<Report>(state); }

Target target_of(ShutdownKind kind) {
  if (kind == ShutdownKind::CAN_SLEEP || kind == ShutdownKind::SLEEP_IMMEDIATELY) return Target::SLEEP;
  if (kind == ShutdownKind::CAN_HIBERNATE || kind == ShutdownKind::HIBERNATE_IMMEDIATELY)
    return Target::HIBERNATE;
  return Target::OFF;
}

bool is_postponable(ShutdownKind kind) {
  return kind != ShutdownKind::SHUTDOWN_IMMEDIATELY && kind != ShutdownKind::SLEEP_IMMEDIATELY &&
         kind != ShutdownKind::HIBERNATE_IMMEDIATELY && kind != ShutdownKind::EMERGENCY_SHUTDOWN;
}

Duration listener_timeout(std::int64_t ms) { return ms < 0 ? 5s : ms * 1ms; }

}  // namespace

Timeouts::Timeouts(const Settings& settings)
    : pre_prepare(listener_timeout(settings.pre_shutdown_timeout_ms)),
      prepare(std::max<std::int64_t>(settings.prepare_timeout_s, 900) * 1s),
      enter(listener_timeout(settings.enter_timeout_ms)),
      post_enter(listener_timeout(settings.post_enter_timeout_ms)),
      flush(settings.flush_timeout_ms * 1ms),
      suspend_retries(std::clamp<std::int64_t>(settings.suspend_retry_ms, 0, 180000) * 1ms) {}

// The cycle, from top to bottom.

void Machine::boot() {
  shutdown_.reset();
  committed_ = powered_off_ = false;
  queued_.clear();
  progress_ = {};
  parts_.vehicle.has_handshake() ? wait_for_vehicle(State::WAIT_FOR_VHAL) : turn_on();
}

void Machine::wait_for_vehicle(State reason) {
  const bool cancelled = reason == State::SHUTDOWN_CANCELLED;
  progress_ = {.reason = reason,
               .wake_up_s = cancelled ? progress_.wake_up_s : 0,
               .shutdown_on_next_suspend = !cancelled && progress_.shutdown_on_next_suspend};
  parts_.changed();
  parts_.policies.enter_waiting();
  announce(reason);
  report(report_of(reason));
}

void Machine::turn_on() {
  reach(Stage::ON);
  parts_.policies.enter_on();
  announce(State::ON);
  report(Report::ON);
}

/// A cancel drops this coroutine wherever it waits.
Async<void> Machine::shut_down() {
  if (reach(Stage::PRE_PREPARE)) {
    announce(State::PRE_SHUTDOWN_PREPARE, progress_.emergency ? 0s : timeouts_.pre_prepare);
    CO_TRY(wait_for_listeners());
  }
  if (reach(Stage::PREPARE)) {
    parts_.policies.enter_shutdown();
    announce(State::SHUTDOWN_PREPARE, progress_.emergency ? 0s : timeouts_.prepare);
    report(Report::SHUTDOWN_PREPARE);
    CO_TRY(wait_for_listeners());
  }
  const Route route = route_to(progress_.target);
  if (reach(Stage::ENTER)) {
    announce(route.enter, timeouts_.enter);
    CO_TRY(wait_for_listeners());
  }
  if (reach(Stage::WAIT_FOR_FINISH)) {
    // The vehicle may cut the power as soon as it has this report.
    CO_TRY(flush_stores());
    report(report_of(route.enter), progress_.postponable ? progress_.wake_up_s : 0);
    finished_ = {};
    if (!progress_.finished) CO_TRY(finished_.async());
  }
  if (reach(Stage::POST_ENTER)) {
    announce(route.post_enter, timeouts_.post_enter);
    CO_TRY(wait_for_listeners());
  }
  if (progress_.target != Target::OFF && reach(Stage::SUSPENDING)) {
    parts_.policies.enter_suspend();
    CO_TRY(come_to_rest());
    const bool slept = CO_TRY(suspend());
    if (slept) {
      parts_.resumed();
      wait_for_vehicle(route.exit);
      co_return {};
    }
  }
  reach(Stage::POWERING_OFF);
  CO_TRY(come_to_rest());
  co_return CO_AWAIT(power_off());
}

Async<void> Machine::come_to_rest() {
  static_cast<void>(CO_AWAIT(parts_.context.within(kDeviceTimeout, parts_.devices_settled())));
  // This puts the stage on disk too, so that no successor takes a suspend for one that is still to come.
  CO_TRY(flush_stores());
  // After a restart, a cancel that was missed must come first.
  static_cast<void>(CO_AWAIT(parts_.context.within(kDeviceTimeout, parts_.vehicle.caught_up())));
  co_return {};
}

Async<bool> Machine::suspend() {
  Duration paused{};
  for (Duration pause = 10ms;; pause = std::min<Duration>(pause * 2, 100ms)) {
    committed_ = true;
    const auto woken =
        CO_AWAIT(system_.suspend({progress_.target == Target::HIBERNATE}, {kLongerThanAnySleep}));
    handle_queued();
    if (woken) {
      on_system(*woken);
      co_return true;
    }
    if (paused == Duration()) parts_.journal.warn("suspending failed: ", woken.error());
    if (paused >= timeouts_.suspend_retries) {
      parts_.journal.warn("giving up on suspending, and powering off: ", woken.error());
      CO_TRY(parts_.context.sleep({}));  // a cancel that has queued up comes first
      co_return false;
    }
    CO_TRY(parts_.context.sleep(pause));
    paused += pause;
  }
}

Async<void> Machine::power_off() {
  // There is nothing else left to try, and staying on would drain the battery.
  for (bool first = true;; first = false) {
    committed_ = true;
    const Status off = CO_AWAIT(system_.power_off());
    if (off) break;
    if (first) parts_.journal.warn("powering off failed, and is tried again every second: ", off.error());
    handle_queued();
    CO_TRY(parts_.context.sleep(kPowerOffPause));
  }
  powered_off_ = true;
  parts_.journal.add("note", "the system is powering off");
  co_return {};
}

// The vehicle's requests.

void Machine::on_request(const Request& request) {
  if (!committed_ && queued_.empty()) return handle(request);
  if (queued_.size() == kMostQueuedRequests) queued_.pop_front();
  queued_.push_back(request);
}

void Machine::handle_queued() {
  committed_ = false;
  if (queued_.empty()) return;
  // Not from within the shutdown, which a request may end or replace.
  next_turn_ = parts_.context.after({}, [this] {
    while (!committed_ && !queued_.empty()) {
      const Request request = queued_.front();
      queued_.pop_front();
      handle(request);
    }
  });
}

void Machine::handle(const Request& request) {
  const Stage stage = progress_.stage;
  const bool shutting_down = stage > Stage::ON;
  if (request.demand == Demand::ON && stage == Stage::WAIT_FOR_VHAL) {
    turn_on();
  } else if (request.demand == Demand::ON && shutting_down && request.polled) {
    cancel();  // which the vehicle must have sent while nobody was listening
    turn_on();
  } else if (request.demand == Demand::SHUTDOWN_PREPARE && !shutting_down) {
    choose_target(request.kind);
    begin_shutdown();
  } else if (request.demand == Demand::SHUTDOWN_PREPARE && stage <= Stage::PREPARE &&
             !is_postponable(request.kind)) {
    hurry(request.kind);
  } else if (request.demand == Demand::CANCEL_SHUTDOWN && shutting_down) {
    cancel();
  } else if (request.demand == Demand::FINISHED &&
             (stage == Stage::ENTER || stage == Stage::WAIT_FOR_FINISH)) {
    progress_.finished = true;
    parts_.changed();
    finished_.resolve({});
  } else if (!request.polled) {
    parts_.journal.add("note", request.demand, " is ignored in the stage ", stage);
  }
}

void Machine::choose_target(ShutdownKind kind) {
  progress_.emergency |= kind == ShutdownKind::EMERGENCY_SHUTDOWN;
  const bool must_go_off =
      progress_.emergency || progress_.shutdown_on_next_suspend || !can_reach(target_of(kind));
  progress_.target = must_go_off ? Target::OFF : target_of(kind);
  progress_.postponable = is_postponable(kind);
}

void Machine::begin_shutdown() {
  shutdown_ = shut_down().then([this](const Status& outcome) {
    if (!outcome) parts_.context.fail(outcome.error().within("shutting down"));
  });
}

void Machine::hurry(ShutdownKind kind) {
  const Progress before = progress_;
  choose_target(kind);
  if (progress_ == before) return;
  parts_.changed();
  if (progress_.stage == Stage::PREPARE || progress_.emergency) parts_.listeners.end_wait();
}

void Machine::cancel() {
  shutdown_.reset();
  wait_for_vehicle(State::SHUTDOWN_CANCELLED);
}

// Everything else.

void Machine::restore(const Progress& saved) {
  progress_ = saved;
  parts_.journal.add("note", "going on from the stage ", saved.stage);
  parts_.context.spawn(parts_.vehicle.catch_up());
  const Route route = route_to(saved.target);
  if (saved.stage == Stage::SUSPENDING) {
    // Whether it slept is not known. To sleep again could leave a vehicle that woke it waiting.
    wait_for_vehicle(route.exit);
  } else if (saved.stage <= Stage::ON) {
    const State state = saved.stage == Stage::ON ? State::ON : saved.reason;
    announce(state);
    report(report_of(state));
  } else {
    if (saved.stage == Stage::WAIT_FOR_FINISH) announce(route.enter);
    if (saved.stage == Stage::POWERING_OFF) announce(route.post_enter);
    begin_shutdown();
  }
}

void Machine::on_system(const hal::system::SystemInfo& info) {
  system_info_ = info;
  parts_.policies.set_hardware_silent(info.silent);
}

int Machine::schedule_wake_up(int seconds) {
  int& time = progress_.wake_up_s;
  if (!parts_.vehicle.has_wake_up_timer()) seconds = 0;
  if (seconds >= 0 && (time == 0 || seconds < time)) time = seconds;
  parts_.changed();
  return time;
}

void Machine::shut_down_on_next_suspend() {
  progress_.shutdown_on_next_suspend = true;
  parts_.changed();
}

bool Machine::can_reach(Target target) const {
  const bool system_can = target == Target::OFF ||
                          (target == Target::SLEEP ? system_info_.can_sleep : system_info_.can_hibernate);
  return system_can && parts_.vehicle.supports(target);
}

bool Machine::reach(Stage stage) {
  if (progress_.stage > stage) return false;
  if (std::exchange(progress_.stage, stage) != stage) progress_.deadline_ns.reset();
  parts_.changed();
  return true;
}

void Machine::announce(State state, std::optional<Duration> limit) {
  StateChange change{state, progress_.target, progress_.postponable};
  if (limit) {
    // A predecessor's deadline stands, so that restarts cannot draw a shutdown out.
    progress_.deadline_ns = progress_.deadline_ns.value_or((parts_.context.now() + *limit).count());
    change.deadline_ms = Duration(*progress_.deadline_ns) / 1ms;
    parts_.changed();
  }
  parts_.context.log().info(state);
  parts_.journal.add("state", state);
  parts_.listeners.tell(change);
}

void Machine::report(Report report, int parameter) {
  parts_.save();
  parts_.vehicle.report(report, parameter);
}

Async<void> Machine::wait_for_listeners() {
  const std::vector<std::string> late = CO_TRY(parts_.listeners.wait(postponer()));
  if (!late.empty()) parts_.journal.warn(parts_.listeners.present().state, " ends without ", join(late));
  co_return {};
}

Async<void> Machine::flush_stores() {
  parts_.save();
  const Handle postponing = parts_.context.every(2s, postponer());
  const Status flushed = CO_AWAIT(host::Proxy(parts_.context).flush_stores({timeouts_.flush}));
  if (!flushed) parts_.journal.warn("going on without all stores on disk: ", flushed.error());
  co_return {};
}

Callback<void()> Machine::postponer() {
  if (progress_.stage >= Stage::POST_ENTER) return {};
  return [this] { parts_.vehicle.postpone(); };
}

}  // namespace carhost::power
