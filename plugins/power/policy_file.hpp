#pragma once

#include "policy_catalog.hpp"

namespace carhost::power {

/// The built-in policies and those of Android's power_policy.xml. An error names the file, line and cause.
Result<PolicyCatalog> read_policy_file(const std::string& path);

}  // namespace carhost::power
