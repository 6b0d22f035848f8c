#include "enforcer.hpp"

#include <carhost/interfaces/host.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>
#include <bit>

namespace carhost::watchdog {
namespace {

constexpr std::size_t kIncidentsKept = 16;
constexpr Duration kInspectionLimit = 2s;
constexpr Duration kRepeatSpan = 1h;
constexpr const char* kIncidentsKey = "incidents";
constexpr const char* kSpared = "spared, since end_processes is false";

struct Inspection {
  std::string command_line;
  std::string threads;
};

}  // namespace

Enforcer::Enforcer(Context& context, const Settings& settings)
    : context_(context),
      settings_(settings),
      incidents_(context.store().load<Incidents>(kIncidentsKey).value_or({})) {}

Async<void> Enforcer::end_process(Suspect suspect, Reason reason, std::string culprit) {
  const bool is_silent = reason == Reason::NOT_RESPONDING;
  Async<void> grace = context_.sleep(is_silent ? settings_.grace_ms * 1ms : 0ms);
  const Result<Inspection> seen =
      CO_AWAIT(context_.within(kInspectionLimit, context_.offload([suspect, is_silent] {
        return Result<Inspection>({suspect.command_line(), is_silent ? suspect.describe_threads() : ""});
      })));
  context_.spawn(tell_vehicle(reason, seen ? seen->command_line : suspect.info().name));
  CO_TRY(std::move(grace));

  std::string outcome = kSpared;
  if (suspect.has_exited()) {
    outcome = "it exited by itself";
  } else if (settings_.end_processes) {
    const Status killed = suspect.kill();
    outcome = killed ? "killed" : cat("not killed: ", killed.error());
  }
  record({0, reason, suspect.info().pid, culprit, outcome, seen ? seen->threads : cat(seen.error())});
  co_return {};
}

Async<void> Enforcer::restart_plugin(std::string id, Reason reason) {
  if (reason == Reason::NOT_RESPONDING) context_.spawn(tell_vehicle(reason, id));
  std::string outcome = kSpared;
  if (settings_.end_processes) {
    const Result<host::Report> report = CO_AWAIT(host::Proxy(context_).restart_plugin({id}, {60s}));
    outcome = report ? "restarted" : cat("not restarted: ", report.error());
  }
  record({0, reason, 0, id, outcome});
  co_return {};
}

Async<void> Enforcer::restart_vehicle_driver() {
  std::vector<std::string> drivers;
  if (settings_.heartbeat_driver) {
    drivers = {*settings_.heartbeat_driver};
  } else {
    const host::InterfaceList list = CO_TRY(host::Proxy(context_).list_interfaces());
    for (const host::InterfaceInfo& each : list.interfaces) {
      if (each.name == "hal.vehicle") drivers = each.providers;
    }
  }
  if (drivers.size() == 1) co_return CO_AWAIT(restart_plugin(drivers[0], Reason::NO_HEARTBEAT));
  record({0, Reason::NO_HEARTBEAT, 0, join(drivers, " or "), "not restarted: heartbeat_driver names none"});
  co_return {};
}

Async<void> Enforcer::tell_vehicle(Reason reason, std::string command_line) {
  vehicle::Value value;
  value.int32s = {static_cast<std::int32_t>(reason)};
  value.text = std::move(command_line);
  const Status told =
      CO_AWAIT(vehicle::Vehicle(context_).set(vehicle::prop::WATCHDOG_TERMINATED_PROCESS, value));
  co_return told || told.code() == Code::NOT_FOUND ? Status()
                                                   : told.error().within("cannot tell the vehicle");
}

void Enforcer::record(Incident incident) {
  incident.time_ms = context_.wall_time() / 1ms;
  context_.log().warning(incident.culprit, incident.pid != 0 ? cat(" (pid ", incident.pid, ")") : "", ": ",
                         incident.reason, ": ", incident.outcome);
  // A program that is started again and again must neither push out the other records nor wear the flash.
  std::vector<Incident>& all = incidents_.incidents;
  const auto earlier = std::find_if(all.begin(), all.end(), [&](const Incident& each) {
    return each.culprit == incident.culprit && each.reason == incident.reason &&
           std::abs(incident.time_ms - each.time_ms) < kRepeatSpan / 1ms;
  });
  if (earlier != all.end()) {
    incident.repeats = earlier->repeats + 1;
    all.erase(earlier);
  }
  if (all.size() >= kIncidentsKept) all.erase(all.begin());
  all.push_back(std::move(incident));
  if (std::has_single_bit(static_cast<unsigned>(all.back().repeats + 1)))
    context_.spawn(context_.store().save(kIncidentsKey, incidents_));
}

}  // namespace carhost::watchdog
