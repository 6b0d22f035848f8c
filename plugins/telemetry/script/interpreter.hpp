#pragma once

#include <carhost/interfaces/telemetry_inner.hpp>

namespace carhost::telemetry {

/// Runs a handler in a fresh Lua state. It has no time limit of its own.
Outcome interpret(const Job& job);

}  // namespace carhost::telemetry
