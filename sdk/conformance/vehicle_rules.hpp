// The rules that Android's VTS holds a vehicle HAL to.
#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>

namespace carhost::conformance {

struct Verdict {
  std::string rule;
  std::string meaning;
  std::vector<std::string> faults = {};
  bool applies = true;  ///< False if the driver has nothing to try the rule on.
};

/// `configs` are as the driver gave them.
std::vector<Verdict> judge_configs(const std::vector<vehicle::Config>& configs);

/// Every rule, on the first vehicle driver. It flips the driver's global switches, and flips them back.
Async<std::vector<Verdict>> judge_driver(Context& context);

}  // namespace carhost::conformance
