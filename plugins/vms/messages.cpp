#include "messages.hpp"

#include <algorithm>

namespace carhost::vms {
namespace {

/// After a fault it gives zeros.
struct Numbers {
  std::span<const std::int32_t> rest;
  bool ok = true;

  std::int32_t next() {
    ok = ok && !rest.empty();
    return ok ? std::exchange(rest, rest.subspan(1)).front() : 0;
  }
  Layer layer() { return {next(), next(), next()}; }
  std::size_t count() {
    const std::int32_t number = next();
    ok = ok && number >= 0 && number <= std::ssize(rest) / 3;
    return ok ? static_cast<std::size_t>(number) : 0;
  }
};

template <class Item>
std::int32_t count_of(const std::vector<Item>& items) {
  return static_cast<std::int32_t>(items.size());
}

void append(std::vector<std::int32_t>& numbers, const std::vector<AssociatedLayer>& layers) {
  for (const auto& [layer, publishers] : layers) {
    numbers.insert(numbers.end(), {layer.type, layer.channel, layer.version, count_of(publishers)});
    numbers.insert(numbers.end(), publishers.begin(), publishers.end());
  }
}

}  // namespace

Result<Inbound> parse_message(const vehicle::Value& value) {
  Numbers numbers{value.int32s};
  Inbound message{static_cast<Kind>(numbers.next())};
  switch (message.kind) {
    case Kind::SUBSCRIBE:
    case Kind::UNSUBSCRIBE:
      message.layer = numbers.layer();
      break;
    case Kind::SUBSCRIBE_TO_PUBLISHER:
    case Kind::UNSUBSCRIBE_TO_PUBLISHER:
    case Kind::DATA:
      message.layer = numbers.layer();
      [[fallthrough]];
    case Kind::PUBLISHER_INFORMATION_REQUEST:
      message.publisher = numbers.next();
      break;
    case Kind::OFFERING:
      message.publisher = numbers.next();
      message.offerings.resize(numbers.count());
      for (Offering& offering : message.offerings) {
        offering.layer = numbers.layer();
        offering.dependencies.resize(numbers.count());
        for (Layer& dependency : offering.dependencies) dependency = numbers.layer();
      }
      break;
    case Kind::START_SESSION:
      message.service_id = numbers.next();
      message.client_id = numbers.next();
      break;
    case Kind::AVAILABILITY_REQUEST:
    case Kind::SUBSCRIPTIONS_REQUEST:
    case Kind::PUBLISHER_ID_REQUEST:
      break;
    default:
      return invalid_argument("the vehicle cannot send the message type ", message.kind);
  }
  if (!numbers.ok)
    return invalid_argument(message.kind, " needs more than its ", value.int32s.size(), " integers");
  if (value.bytes.empty() && (message.kind == Kind::DATA || message.kind == Kind::PUBLISHER_ID_REQUEST))
    return invalid_argument(message.kind, " has no bytes");
  return message;
}

vehicle::Value make_message(Kind kind, const std::vector<std::int32_t>& numbers,
                            std::span<const std::uint8_t> bytes) {
  vehicle::Value value{vehicle::prop::VEHICLE_MAP_SERVICE};
  value.int32s.resize(1 + numbers.size(), static_cast<std::int32_t>(kind));
  std::ranges::copy(numbers, value.int32s.begin() + 1);
  value.bytes.assign(bytes.begin(), bytes.end());
  return value;
}

vehicle::Value availability_message(Kind kind, const Availability& availability) {
  std::vector<std::int32_t> numbers{availability.sequence, count_of(availability.layers)};
  append(numbers, availability.layers);
  return make_message(kind, numbers);
}

vehicle::Value demand_message(Kind kind, const Demand& demand) {
  std::vector<std::int32_t> numbers{demand.sequence, count_of(demand.layers), count_of(demand.associated)};
  for (const Layer& layer : demand.layers)
    numbers.insert(numbers.end(), {layer.type, layer.channel, layer.version});
  append(numbers, demand.associated);
  return make_message(kind, numbers);
}

}  // namespace carhost::vms
