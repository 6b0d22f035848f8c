#pragma once

#include <carhost/vehicle/vehicle.hpp>

namespace carhost::property {

/// Sets that wait for their value to show in the vehicle.
class ConfirmedSets : Pinned {
 public:
  explicit ConfirmedSets(Context& context) : vehicle_(context) {}

  /// Succeeds once `start` has, and the vehicle has reported the value, at first or in an event. It waits for
  /// as long as its result is wanted.
  Async<void> run(vehicle::Value target, Callback<Async<void>()> start);
  /// Fails those that wait in the error's area.
  void fail(const vehicle::SetError& error);

 private:
  vehicle::Vehicle vehicle_;
  std::multimap<std::uint64_t, Promise<void>> waiting_;
};

}  // namespace carhost::property
