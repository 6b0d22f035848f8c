#pragma once

#include "server.hpp"

#include <carhost/remote_vehicle/wire.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::remote_vehicle {

/// One client's stream of values: every change of an ON_CHANGE property, as Android 14's clients expect
/// without asking, and the samples that it asks for.
class Feed : Pinned {
 public:
  Feed(Bus& bus, std::shared_ptr<ServerCall> call, const std::vector<vehicle::Config>& configs);

  /// For one area. A rate of 0 ends its samples.
  void sample(const vehicle::Subscription& subscription);
  /// Sends until `end`, or until the client leaves or falls too far behind.
  Async<void> run();
  void end(const Error& reason);

 private:
  Handle follow(const vehicle::Subscription& subscription);

  vehicle::Vehicle vehicle_;
  std::shared_ptr<ServerCall> call_;
  std::vector<Handle> changes_;
  std::map<std::uint64_t, Handle> samples_;
  wire::Values unsent_;
  Promise<void> wake_;
  std::optional<Error> end_;
};

}  // namespace carhost::remote_vehicle
