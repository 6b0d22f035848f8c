#pragma once

#include "broker.hpp"
#include "messages.hpp"

#include <carhost/shared_buffer.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <deque>

namespace carhost::vms {

/// The vehicle as a client of the broker, while it has VEHICLE_MAP_SERVICE.
class VehicleClient final : public Client {
 public:
  VehicleClient(Context& context, Broker& broker);

  bool is_connected() const { return static_cast<bool>(events_); }

  void notify(const State& change) override;
  bool deliver(const std::shared_ptr<Parcel>& parcel) override;

 private:
  void set_supported(bool supported);
  Status take(const vehicle::Value& value);
  Status change_interests(const Inbound& message);
  void start_session(const Inbound& message);
  void send(vehicle::Value message);
  Async<void> drain();
  void complain(const Error& error);

  Context& context_;
  Broker& broker_;
  const vehicle::Vehicle vehicle_{context_};
  const std::int32_t service_id_ = static_cast<std::int32_t>(context_.now() / 1ms % INT32_MAX);
  BufferReader buffers_;
  /// One set at a time, since a set that waits for a busy driver gives way to the next.
  std::deque<vehicle::Value> outbox_;
  std::size_t outbox_bytes_ = 0;
  std::string last_complaint_;
  Handle draining_;
  Handle config_;
  Handle events_;
};

}  // namespace carhost::vms
