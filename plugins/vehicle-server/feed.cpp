#include "feed.hpp"

#include "exposure.hpp"

namespace carhost::remote_vehicle {
namespace {
constexpr int kMostUnsent = 10'000;
}

Feed::Feed(Bus& bus, std::shared_ptr<ServerCall> call, const std::vector<vehicle::Config>& configs)
    : vehicle_(bus), call_(std::move(call)) {
  for (const vehicle::Config& config : configs) {
    if (config.change_mode != vehicle::ChangeMode::ON_CHANGE) continue;
    vehicle::Subscription subscription{.property = config.property, .events_only = is_event_like(config)};
    for (const vehicle::AreaConfig& area : config.areas) {
      if (vehicle::can_read(area.access)) subscription.areas.push_back(area.area);
    }
    if (!subscription.areas.empty()) changes_.push_back(follow(subscription));
  }
}

void Feed::sample(const vehicle::Subscription& subscription) {
  samples_[vehicle::key_of(subscription.property, subscription.areas.at(0))] =
      subscription.rate_hz > 0 ? follow(subscription) : Handle();
}

Handle Feed::follow(const vehicle::Subscription& subscription) {
  const auto queue = [this](const vehicle::Value& value) {
    if (unsent_.values_size() >= kMostUnsent) return call_->cancel();
    *unsent_.add_values() = to_wire(value);
    wake_.resolve({});
  };
  if (subscription.events_only) return vehicle_.proxy().subscribe(subscription, queue);
  return vehicle_.follow_values(subscription, queue);
}

Async<void> Feed::run() {
  while (!end_) {
    if (unsent_.values().empty()) {
      wake_ = {};
      CO_TRY(wake_.async());
      continue;
    }
    // What comes while this is on its way goes in the next message.
    const std::string message = unsent_.SerializeAsString();
    unsent_.Clear();
    CO_TRY(call_->write(message));
  }
  co_return *end_;
}

void Feed::end(const Error& reason) {
  end_ = reason;
  changes_.clear();
  samples_.clear();
  wake_.resolve({});
}

}  // namespace carhost::remote_vehicle
