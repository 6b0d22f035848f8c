#include "mapping/scalar.hpp"

#include <cmath>
#include <limits>

namespace carhost::can {

bool is_scalar(std::int32_t property) {
  using enum vehicle::Type;
  const vehicle::Type type = vehicle::type_of(property);
  return type == BOOLEAN || type == INT32 || type == INT64 || type == FLOAT;
}

double number_in(const vehicle::Value& value) {
  switch (vehicle::type_of(value.property)) {
    case vehicle::Type::FLOAT:
      return value.floats.at(0);
    case vehicle::Type::INT64:
      return static_cast<double>(value.int64s.at(0));
    case vehicle::Type::BOOLEAN:
      return value.int32s.at(0) != 0 ? 1 : 0;
    default:
      return value.int32s.at(0);
  }
}

bool put_number(vehicle::Value& value, double number) {
  if (!std::isfinite(number)) return false;
  const auto fits = [whole = std::round(number)](double limit) { return whole >= -limit && whole < limit; };
  switch (vehicle::type_of(value.property)) {
    case vehicle::Type::FLOAT:
      if (std::abs(number) > std::numeric_limits<float>::max()) return false;
      value.floats.assign(1, static_cast<float>(number));
      return true;
    case vehicle::Type::INT64:
      if (!fits(0x1p63)) return false;
      value.int64s.assign(1, std::llround(number));
      return true;
    case vehicle::Type::BOOLEAN:
      value.int32s.assign(1, number != 0 ? 1 : 0);
      return true;
    default:
      if (!fits(0x1p31)) return false;
      value.int32s.assign(1, static_cast<std::int32_t>(std::lround(number)));
      return true;
  }
}

}  // namespace carhost::can
