#pragma once

#include "settings.hpp"
#include "suspect.hpp"

#include <carhost/interfaces/watchdog.hpp>

namespace carhost::watchdog {

/// Ends processes and restarts plugins, tells the vehicle, and keeps the record.
class Enforcer : Pinned {
 public:
  Enforcer(Context& context, const Settings& settings);

  /// Notes first what the process is doing.
  Async<void> end_process(Suspect suspect, Reason reason, std::string culprit);
  /// A plugin may share the host's process, so the host ends it.
  Async<void> restart_plugin(std::string id, Reason reason);
  Async<void> restart_vehicle_driver();

  const Incidents& incidents() const { return incidents_; }

 private:
  Async<void> tell_vehicle(Reason reason, std::string command_line);
  void record(Incident incident);

  Context& context_;
  const Settings& settings_;
  Incidents incidents_;
};

}  // namespace carhost::watchdog
