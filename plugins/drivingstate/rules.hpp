#pragma once

#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/vehicle/standard.hpp>

#include <cmath>

namespace carhost::drivingstate {

/// An empty input is one that the vehicle cannot give now.
struct Inputs {
  bool has_all_properties = false;
  bool is_manual = false;  ///< The gearbox has no PARK.
  std::optional<vehicle::VehicleGear> gear;
  std::optional<bool> parking_brake;
  std::optional<float> speed;
};

inline State infer(const Inputs& inputs) {
  if (!inputs.has_all_properties || !inputs.gear || !inputs.speed || !std::isfinite(*inputs.speed))
    return State::UNKNOWN;
  if (*inputs.gear == vehicle::VehicleGear::GEAR_PARK) return State::PARKED;
  if (inputs.is_manual && inputs.parking_brake.value_or(false)) return State::PARKED;
  return *inputs.speed == 0 ? State::IDLING : State::MOVING;
}

}  // namespace carhost::drivingstate
