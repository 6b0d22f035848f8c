#pragma once

#include <carhost/interfaces/diagnostic.hpp>
#include <carhost/vehicle/obd2.hpp>

namespace carhost::diagnostic {

/// The sensors of a frame with their names, their units as SAE J1979 has them, and what their states mean.
std::vector<Sensor> name_sensors(const vehicle::Obd2Frame& frame);

}  // namespace carhost::diagnostic
