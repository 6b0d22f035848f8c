#pragma once

#include "journal.hpp"

#include <carhost/vehicle/vehicle.hpp>

namespace carhost::power {

using Report = vehicle::VehicleApPowerStateReport;
using Demand = vehicle::VehicleApPowerStateReq;
using ShutdownKind = vehicle::VehicleApPowerStateShutdownParam;

/// A value of AP_POWER_STATE_REQ.
struct Request {
  Demand demand = Demand::ON;
  ShutdownKind kind{};
  /// It was read after a gap in which events may have been lost, and so is only the last of them.
  bool polled = false;
};

/// The vehicle's side of the handshake: its requests, our reports, and what it supports.
class VehicleLink : Pinned {
 public:
  struct Events {
    Callback<void(const Request&)> request;
    /// A driver that connected late brought the handshake's properties.
    Callback<void()> handshake_appeared;
  };

  VehicleLink(Context& context, Journal& journal) : context_(context), journal_(journal) {}

  /// Learns what the vehicle supports.
  Async<void> start();
  void listen(Events events);

  bool has_handshake() const;
  bool supports(Target target) const;
  bool has_wake_up_timer() const;
  /// Null if the vehicle lacks the property.
  const vehicle::Config* config(std::int32_t property) const;

  /// It is repeated until the vehicle takes it or another follows, and again if the vehicle's driver
  /// restarts or is swapped.
  void report(Report report, int parameter = 0);
  void postpone();
  /// Delivers the vehicle's present request, unless an event comes first.
  Async<void> catch_up();
  /// Finishes when no `catch_up` is under way.
  Async<void> caught_up();
  Async<void> ask_for(ShutdownKind kind);
  /// It booted the system for garage mode, and nobody has got in since.
  Async<bool> wants_garage_mode();

 private:
  bool has_flag(vehicle::VehicleApPowerStateConfigFlag flag) const;
  void deliver(const std::vector<std::int32_t>& numbers, bool polled);
  void look_for_gap(const vehicle::Value& request);
  Async<void> send_last_report(bool after_outage);

  Context& context_;
  Journal& journal_;
  vehicle::Vehicle vehicle_{context_};
  Events events_;
  vehicle::Configs configs_;
  std::vector<std::int32_t> last_report_;
  std::uint64_t report_count_ = 0;
  std::uint64_t event_count_ = 0;
  Turns polls_;
  std::optional<vehicle::Value> last_request_;
  Handle config_watch_;
  Handle requests_;
  Handle gap_watch_;
};

}  // namespace carhost::power
