#pragma once

#include "config/setup.hpp"

namespace carhost::daemon {

/// Prints the start plan, as it would be with no veto and no stored choice, and fails for any fault in it.
Status check_setup(const config::Setup& setup);

}  // namespace carhost::daemon
