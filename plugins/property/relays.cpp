#include "relays.hpp"

namespace carhost::property {

Relays::~Relays() {
  for (const auto& entry : relays_) entry.second.stream.on_close({});
}

Async<void> Relays::add(Caller caller, vehicle::Subscription subscription, Stream<Value> stream) {
  const auto config = directory_.check_read(caller, subscription.property, subscription.areas);
  if (!config && config.code() != Code::UNAVAILABLE) return config.error();
  CARHOST_TRY(vehicle::check_sampling(subscription.rate_hz, subscription.resolution));

  const std::uint64_t id = stream.id();
  Relay& relay =
      relays_.emplace(id, Relay{std::move(caller), std::move(subscription), std::move(stream)}).first->second;
  relay.areas = relay.subscription.areas;
  relay.stream.on_close([this, &relay] { end(relay, {}); });
  Async<void> accepted = relay.accepted.async();
  if (config) {
    connect(relay);
  } else {
    report_unavailable(relay);
  }
  return accepted;
}

void Relays::connect(Relay& relay) {
  relay.source =
      vehicle_.subscribe(relay.subscription,
                         [&relay](const Value& value, Encoded<Value> encoded) {
                           if (!contains(relay.areas, value.area)) relay.areas.push_back(value.area);
                           if (relay.subscription.events_only) encoded.merge_key = 0;
                           relay.knows_unavailable = false;
                           relay.stream.send(encoded);
                         },
                         {.on_open = [&relay] { relay.accepted.resolve({}); },
                          .on_interrupted = [this, &relay] { report_unavailable(relay); },
                          .on_lost = [&relay](std::uint64_t count) { relay.stream.report_lost(count); },
                          .on_end = [this, &relay](const Status& status) { end(relay, status); }});
}

void Relays::report_unavailable(Relay& relay) const {
  relay.accepted.resolve({});
  if (relay.subscription.events_only || std::exchange(relay.knows_unavailable, true)) return;
  for (const std::int32_t area : relay.areas.empty() ? std::vector<std::int32_t>{0} : relay.areas) {
    relay.stream.send(
        Value{relay.subscription.property, area, vehicle::ValueStatus::UNAVAILABLE, context_.now().count()});
  }
}

void Relays::end(Relay& relay, const Status& status) {
  relay.stream.end(status);
  relay.accepted.resolve(status);
  relays_.erase(relay.stream.id());
}

void Relays::check_again() {
  for (auto next = relays_.begin(); next != relays_.end();) {
    Relay& relay = (next++)->second;
    const auto config =
        directory_.check_read(relay.caller, relay.subscription.property, relay.subscription.areas);
    if (config) {
      if (!relay.source) connect(relay);
    } else if (config.code() == Code::NOT_PERMITTED) {
      end(relay, config.error());
    } else {
      // The next driver may have it again.
      relay.source.reset();
      report_unavailable(relay);
    }
  }
}

}  // namespace carhost::property
