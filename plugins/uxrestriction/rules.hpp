// Which restrictions apply, and which configurations are valid.
#pragma once

#include <carhost/interfaces/uxrestriction.hpp>

namespace carhost::uxrestriction {

inline constexpr std::string_view kBaselineMode = "baseline";
inline constexpr std::int32_t kMainDisplayType = 1;

struct Situation {
  drivingstate::State state = drivingstate::State::UNKNOWN;
  std::optional<float> speed;  ///< In m/s, negative in reverse; none if the vehicle does not say.
  std::string mode{kBaselineMode};
};

/// The displays whose port, zone and type are all known, so that a mapping by one finds a client by the
/// other.
struct Layout {
  Display driver_main;
  std::vector<Display> others;
};

/// What is wrong with a configuration, and the mapping and rule that it is in.
struct Fault {
  std::string cause;
  std::optional<std::size_t> mapping;
  std::optional<std::size_t> rule;
};

std::string to_text(const Display& display);
Status check_display(const Display& display);
std::optional<Fault> find_fault(const Configuration& configuration);

/// Whether any restriction depends on the speed.
bool uses_speed(const Configuration& configuration);

/// The configuration must have no fault.
Restrictions restrictions_for(const Configuration& configuration, const Layout& layout,
                              const Display& display, const Situation& situation);

}  // namespace carhost::uxrestriction
