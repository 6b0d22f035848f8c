// For a plugin that a power policy switches. Name `power = "1.0"` under uses, and hold READ_CAR_POWER_POLICY.
#pragma once

#include <carhost/interfaces/power.hpp>

namespace carhost::power {

/// Runs `callback(is on)` with the component's present state, and then at each change. Loop thread only. It
/// never runs before this has returned, nor in a car without the power service.
inline Handle follow_component(Bus& bus, Component component, Callback<void(bool)> callback) {
  return Proxy(bus).watch_policy({{component}},
                                 [component, callback = std::move(callback),
                                  known = std::optional<bool>()](const PolicyChange& change) mutable {
                                   const bool on = !contains(change.accumulated.off, component);
                                   if (std::exchange(known, on) != on) callback(on);
                                 });
}

}  // namespace carhost::power
