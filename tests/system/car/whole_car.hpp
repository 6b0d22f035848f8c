// The simulated car with every service that was built.
#pragma once

#include "harness/system.hpp"
#include "runtime/descriptor.hpp"

namespace carhost::testing {

/// By id.
const std::vector<runtime::Descriptor>& built_plugins();

/// Manifests that between them run every service. The first has all that do not conflict with another.
std::vector<std::string> whole_cars();

/// "ID: STATE REASON" for each plugin that should run and does not.
std::vector<std::string> plugins_not_running(System& system);

}  // namespace carhost::testing
