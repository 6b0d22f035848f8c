// Properties that hold one number, as a signal does.
#pragma once

#include <carhost/vehicle/catalog.hpp>

namespace carhost::can {

bool is_scalar(std::int32_t property);
/// Of a value that passed `check_type`.
double number_in(const vehicle::Value& value);
/// Replaces the payload. False, with no change, if the property's type cannot hold the number.
bool put_number(vehicle::Value& value, double number);

}  // namespace carhost::can
