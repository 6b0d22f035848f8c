#pragma once

#include <carhost/result.hpp>

namespace carhost::can {

struct Linear {
  double scale = 1;
  double offset = 0;

  double apply(double value) const { return value * scale + offset; }
  Linear then(const Linear& next) const { return {scale * next.scale, next.apply(offset)}; }
  Linear inverse() const { return {1 / scale, -offset / scale}; }
};

/// Units are spelled as DBC files do ("km/h", "degC") or as Android does ("METER_PER_SEC"). The error lists
/// what converts to `to`.
Result<Linear> conversion_between(std::string_view from, std::string_view to);

}  // namespace carhost::can
