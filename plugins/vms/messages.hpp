// The integers of VEHICLE_MAP_SERVICE.
#pragma once

#include <carhost/interfaces/vms.hpp>
#include <carhost/vehicle/value.hpp>

namespace carhost::vms {

using Kind = vehicle::VmsMessageType;

/// A message from the vehicle, with those fields set that its kind has.
struct Inbound {
  Kind kind{};
  Layer layer = {};
  std::int32_t publisher = 0;
  std::vector<Offering> offerings = {};
  std::int32_t service_id = 0;
  std::int32_t client_id = 0;
};

/// INVALID_ARGUMENT if it is short, lacks its bytes, or is of a kind that the vehicle does not send.
Result<Inbound> parse_message(const vehicle::Value& value);

vehicle::Value make_message(Kind kind, const std::vector<std::int32_t>& numbers,
                            std::span<const std::uint8_t> bytes = {});
vehicle::Value availability_message(Kind kind, const Availability& availability);
vehicle::Value demand_message(Kind kind, const Demand& demand);

}  // namespace carhost::vms
