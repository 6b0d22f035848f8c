#pragma once

#include <carhost/interfaces/watchdog.hpp>

namespace carhost::watchdog {

/// Android's resource overuse XML. Every error names the file, the line and the cause.
Result<OveruseConfiguration> read_budget_file(const std::string& path);

}  // namespace carhost::watchdog
