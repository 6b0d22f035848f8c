#pragma once

#include <carhost/process.hpp>

namespace carhost::detail {

/// Forks and executes, and gives the child's pid once the program runs. `log` becomes its standard error.
Result<int> launch(const ProcessOptions& options, const Fd& log);

}  // namespace carhost::detail
