#pragma once

#include <carhost/interfaces/vehicle.types.hpp>

namespace carhost::remote_vehicle {

struct Exposure {
  /// Sorted by id, and with only the access that is allowed.
  std::vector<vehicle::Config> configs;
  /// Why a name in the lists exposes nothing. A driver may yet bring that property.
  std::vector<std::string> problems;
};

/// "*" in a list is each property that an app could be allowed: not those for power, users, keys and the
/// like.
Exposure expose(const std::vector<vehicle::Config>& all, const std::vector<std::string>& read,
                const std::vector<std::string>& write);

/// Whether its values are happenings, such as keys and requests, which must be neither repeated nor merged.
bool is_event_like(const vehicle::Config& config);

}  // namespace carhost::remote_vehicle
