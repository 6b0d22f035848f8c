#pragma once

#include "harness/system.hpp"

namespace carhost::testing {

/// Runs carctl, and gives what it printed.
inline Output succeed(const System& system, const std::vector<std::string>& arguments) {
  Output output = system.ctl(arguments);
  INFO(join(arguments, " ") << ": " << output);
  REQUIRE(output.status == 0);
  return output;
}

inline void await_restriction(const System& system, bool restricted) {
  REQUIRE(eventually([&] {
    return system.ctl({"--json", "uxrestriction", "get"}).json("/requires_distraction_optimization") ==
           cat(restricted);
  }));
}

inline void set_moving(const System& system, bool moving) {
  succeed(system, {"test", "inject", "PERF_VEHICLE_SPEED", moving ? "10" : "0"});
  succeed(system, {"test", "inject", "GEAR_SELECTION", moving ? "GEAR_DRIVE" : "GEAR_PARK"});
  await_restriction(system, moving);
}

}  // namespace carhost::testing
