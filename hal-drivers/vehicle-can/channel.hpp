#pragma once

#include "bus/connection.hpp"
#include "mapping/inbound.hpp"
#include "mapping/outbound.hpp"
#include "obd/session.hpp"
#include "settings.hpp"

namespace carhost::can {

using BusSettings = Settings::BusesEntry;

/// Refuses settings that contradict each other, and loads the mapping with only the writes that they allow.
Result<Mapping> prepare_bus(const BusSettings& settings);
std::string bus_name(const BusSettings& settings);

/// One bus of the manifest, with all that is read from it and written to it.
class Channel : Pinned {
 public:
  /// The settings and the mapping are from `prepare_bus`.
  Channel(vehicle::Driver& driver, BusSettings settings, Mapping mapping);

  const Mapping& mapping() const { return mapping_; }
  bool is_replay() const { return settings_.replay.has_value(); }
  /// Null unless OBD-II is allowed on this bus.
  obd::Session* obd() { return obd_ ? &*obd_ : nullptr; }

  void start();
  bool writes(const vehicle::Value& value) const {
    return outbound_.find(value.property, value.area) != nullptr;
  }
  /// Only if it `writes` that value. Errors are refusals, with a `StatusCode`.
  Status write(const vehicle::Value& value);
  std::string summary() const;

 private:
  OpenedLink open(Link::Listener listener) const;
  std::vector<FrameId> wanted_ids() const;
  void receive(const Frame& frame, Duration now);
  void follow_state(bus_health::BusState state);
  void schedule_expiry();
  Status send(const Frame& frame);

  Context& context_;
  const BusSettings settings_;
  const Mapping mapping_;
  Inbound inbound_;
  Outbound outbound_;
  Connection connection_;
  std::optional<obd::Session> obd_;
  std::map<FrameId, Handle> repeaters_;
  Duration scheduled_expiry_ = Duration::max();
  Handle expiry_timer_;
};

}  // namespace carhost::can
