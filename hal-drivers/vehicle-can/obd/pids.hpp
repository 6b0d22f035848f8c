// The parameters of SAE J1979 that Android has a sensor for.
#pragma once

#include <carhost/vehicle/obd2.hpp>

#include <span>

namespace carhost::can::obd {

bool has_sensor(std::uint8_t pid);
/// Adds the sensors for which `data`, the bytes after the PID, is long enough.
void decode_pid(std::uint8_t pid, std::span<const std::uint8_t> data, vehicle::Obd2Frame& frame);
/// Such as "P0301"; empty for the two zeros that stand for no code.
std::string trouble_code(std::uint8_t high, std::uint8_t low);

}  // namespace carhost::can::obd
