// Android's car_ux_restrictions_map.xml.
#pragma once

#include <carhost/interfaces/uxrestriction.hpp>

namespace carhost::uxrestriction {

struct ParsedMap {
  Configuration configuration;        ///< It has no fault.
  std::vector<std::string> warnings;  ///< What was skipped, as Android skips it.
};

/// Every error and warning starts with "`path`:LINE: ".
Result<ParsedMap> parse_map(const std::string& text, const std::string& path);

}  // namespace carhost::uxrestriction
