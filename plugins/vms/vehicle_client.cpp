#include "vehicle_client.hpp"

#include <unistd.h>

namespace carhost::vms {
namespace {

constexpr std::size_t kMessageOverhead = 1024;
constexpr std::size_t kLargestForVehicle = CARHOST_MAX_MESSAGE_SIZE - kMessageOverhead;
// Data may fill only half, so that it never crowds out an answer.
constexpr std::size_t kMaxOutbox = std::size_t{8} << 20;

std::size_t weight_of(const vehicle::Value& message) {
  return kMessageOverhead + message.bytes.size() + 4 * message.int32s.size();
}

}  // namespace

VehicleClient::VehicleClient(Context& context, Broker& broker)
    : Client(::geteuid()), context_(context), broker_(broker) {
  config_ = vehicle_.follow_config(vehicle::prop::VEHICLE_MAP_SERVICE, [this](const vehicle::Config* config) {
    set_supported(config != nullptr);
  });
}

void VehicleClient::set_supported(bool supported) {
  if (supported == is_connected()) return;
  if (!supported) {
    events_.reset();
    return broker_.remove(*this, false);
  }
  broker_.add(*this);
  events_ = vehicle_.listen(vehicle::prop::VEHICLE_MAP_SERVICE, [this](const vehicle::Value& value) {
    if (const Status taken = take(value); !taken) complain(taken.error().within("a message was dropped"));
  });
  send(make_message(Kind::START_SESSION, {service_id_, -1}));
}

void VehicleClient::notify(const State& change) {
  if (change.availability) send(availability_message(Kind::AVAILABILITY_CHANGE, *change.availability));
  if (change.demand) send(demand_message(Kind::SUBSCRIPTIONS_CHANGE, *change.demand));
}

bool VehicleClient::deliver(const std::shared_ptr<Parcel>& parcel) {
  const Packet& packet = parcel->packet;
  if (parcel->size() > kLargestForVehicle || outbox_bytes_ > kMaxOutbox / 2) {
    complain(
        unavailable("a packet of ", packet.layer, " was dropped: it is too large, or the vehicle too slow"));
    return false;
  }
  const auto payload = packet.buffer ? buffers_.read(packet.buffer, packet.size) : SharedBytes{packet.bytes};
  if (!payload) return false;
  send(make_message(Kind::DATA,
                    {packet.layer.type, packet.layer.channel, packet.layer.version, packet.publisher},
                    payload->bytes));
  return true;
}

Status VehicleClient::take(const vehicle::Value& value) {
  const Inbound message = CARHOST_TRY(parse_message(value));
  switch (message.kind) {
    case Kind::OFFERING:
      return broker_.set_offerings(*this, message.publisher, message.offerings);
    case Kind::AVAILABILITY_REQUEST:
      send(availability_message(Kind::AVAILABILITY_RESPONSE, broker_.availability()));
      return {};
    case Kind::SUBSCRIPTIONS_REQUEST:
      send(demand_message(Kind::SUBSCRIPTIONS_RESPONSE, broker_.demand()));
      return {};
    case Kind::DATA: {
      Async<Receipt> receipt = broker_.publish(*this, {message.layer, message.publisher, value.bytes});
      if (receipt.ready()) CARHOST_TRY(receipt.take());
      return {};
    }
    case Kind::PUBLISHER_ID_REQUEST: {
      const std::int32_t id = CARHOST_TRY(broker_.publisher_id(value.bytes));
      send(make_message(Kind::PUBLISHER_ID_RESPONSE, {id}));
      return {};
    }
    case Kind::PUBLISHER_INFORMATION_REQUEST:
      send(make_message(Kind::PUBLISHER_INFORMATION_RESPONSE, {},
                        broker_.describe(message.publisher).value_or({}).bytes));
      return {};
    case Kind::START_SESSION:
      start_session(message);
      return {};
    default:
      return change_interests(message);
  }
}

Status VehicleClient::change_interests(const Inbound& message) {
  Interests next = interests();
  const std::pair source{message.layer, message.publisher};
  if (message.kind == Kind::SUBSCRIBE) next.layers.insert(message.layer);
  if (message.kind == Kind::UNSUBSCRIBE) next.layers.erase(message.layer);
  if (message.kind == Kind::SUBSCRIBE_TO_PUBLISHER) next.publishers.insert(source);
  if (message.kind == Kind::UNSUBSCRIBE_TO_PUBLISHER) next.publishers.erase(source);
  return broker_.set_interests(*this, std::move(next));
}

void VehicleClient::start_session(const Inbound& message) {
  if (message.service_id != service_id_) {
    broker_.remove(*this, true);
    broker_.add(*this);
    send(make_message(Kind::START_SESSION, {service_id_, message.client_id}));
  }
  notify({broker_.availability()});
}

void VehicleClient::send(vehicle::Value message) {
  if (outbox_bytes_ > kMaxOutbox)
    return complain(unavailable("the vehicle is too slow, and misses messages"));
  outbox_bytes_ += weight_of(message);
  outbox_.push_back(std::move(message));
  if (outbox_.size() == 1) draining_ = drain().then(ignore_outcome);
}

Async<void> VehicleClient::drain() {
  while (!outbox_.empty()) {
    const Status sent = CO_AWAIT(vehicle_.proxy().set(outbox_.front()));
    if (!sent) complain(sent.error());
    outbox_bytes_ -= weight_of(outbox_.front());
    outbox_.pop_front();
  }
  co_return {};
}

void VehicleClient::complain(const Error& error) {
  if (std::exchange(last_complaint_, error.message) != error.message)
    context_.log().warning("VEHICLE_MAP_SERVICE: ", error);
}

}  // namespace carhost::vms
