// For a plugin that has something to finish before the power goes. Name `power = "1.0"` under uses, and hold
// CONTROL_SHUTDOWN_PROCESS.
#pragma once

#include <carhost/interfaces/power.hpp>

namespace carhost::power {

/// The last states in which plugins are waited for before their stores are flushed.
constexpr bool is_last_call(State state) {
  return state == State::SHUTDOWN_ENTER || state == State::SUSPEND_ENTER || state == State::HIBERNATION_ENTER;
}

namespace detail {
inline Async<void> complete_after(Context& context, Async<void> work, StateChange change) {
  const Status outcome = CO_AWAIT(std::move(work));
  if (change.deadline_ms >= 0) CO_TRY(Proxy(context).complete({change.state}));
  co_return outcome;
}
}  // namespace detail

/// Runs `step` with the present state, and then with each new one. A state that waits for listeners lasts
/// until the step has ended, or until its deadline. A step's error is logged. Loop thread only. It never runs
/// before this has returned, nor in a car without the power service.
inline Handle at_each_state(Context& context, Callback<Async<void>(State)> step) {
  return Proxy(context).take_part({}, [&context, step = std::move(step)](const StateChange& change) {
    context.spawn(detail::complete_after(context, step(change.state), change));
  });
}

}  // namespace carhost::power
