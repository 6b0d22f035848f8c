#pragma once

#include <carhost/vehicle/value.hpp>

namespace carhost::vehicle {

/// The newest reading of one area, whatever order readings arrive in. A plain value, for any thread.
template <class T>
class Latest {
 public:
  /// Ignores a value that is older than the one held, and then gives false. An empty reading always counts,
  /// and so does the next value, since a driver that comes back may repeat an old timestamp.
  bool take(const Reading<T>& reading) {
    if (reading.value && held_.value && reading.timestamp < held_.timestamp) return false;
    held_ = reading;
    return true;
  }

  /// Empty while it is not known.
  const std::optional<T>& value() const { return held_.value; }

 private:
  Reading<T> held_;
};

}  // namespace carhost::vehicle
