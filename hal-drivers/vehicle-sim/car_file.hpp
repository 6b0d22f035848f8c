// The JSON in which Android describes its reference vehicle.
#pragma once

#include <carhost/interfaces/vehicle.types.hpp>

namespace carhost::vehicle::sim {

struct Declaration {
  Config config;              ///< Normalised and checked.
  std::vector<Value> values;  ///< For the areas that have a default.
};

struct CarFile {
  std::vector<Declaration> declarations;
  std::vector<std::string> warnings;  ///< What was skipped, as Android skips it.
};

/// Every error and warning starts with "`path`:LINE: ".
Result<CarFile> parse_car_file(const std::string& text, const std::string& path);

}  // namespace carhost::vehicle::sim
