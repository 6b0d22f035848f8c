#pragma once

#include "directory.hpp"

#include <carhost/interfaces/vehicle.hpp>

namespace carhost::property {

/// Apps' subscriptions. Each is one subscription to the `vehicle` service, which merges and filters them, so
/// events pass through here as they were encoded.
class Relays : Pinned {
 public:
  Relays(Context& context, const Directory& directory)
      : context_(context), directory_(directory), vehicle_(context) {}
  ~Relays();

  Async<void> add(Caller caller, vehicle::Subscription subscription, Stream<Value> stream);
  /// Checks each subscription against a directory that has changed.
  void check_again();
  std::size_t size() const { return relays_.size(); }

 private:
  struct Relay {
    Caller caller;
    vehicle::Subscription subscription;
    Stream<Value> stream;
    Promise<void> accepted = {};
    Handle source = {};
    /// Those that were asked for or heard of.
    std::vector<std::int32_t> areas = {};
    bool knows_unavailable = false;
  };

  void connect(Relay& relay);
  void report_unavailable(Relay& relay) const;
  void end(Relay& relay, const Status& status);

  Context& context_;
  const Directory& directory_;
  vehicle::Proxy vehicle_;
  std::map<std::uint64_t, Relay> relays_;
};

}  // namespace carhost::property
