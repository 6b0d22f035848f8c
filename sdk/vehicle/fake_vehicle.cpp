#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::testing {

void FakeVehicle::declare(vehicle::Config config) {
  vehicle::normalize(config);
  std::vector<vehicle::Config> all = configs_.get().configs;
  std::erase_if(all, [&](const vehicle::Config& each) { return each.property == config.property; });
  const auto place = std::partition_point(
      all.begin(), all.end(), [&](const vehicle::Config& each) { return each.property < config.property; });
  all.insert(place, std::move(config));
  configs_.set({std::move(all)});
}

void FakeVehicle::publish(vehicle::Value value) {
  const vehicle::Config* known = vehicle::find_config(configs_.get().configs, value.property);
  vehicle::Config config = known != nullptr ? *known : vehicle::default_config(value.property, {value.area});
  if (vehicle::find_area(config, value.area) == nullptr) config.areas.push_back({value.area});
  declare(std::move(config));

  if (value.timestamp_ns == 0) value.timestamp_ns = context().now().count();
  values_[vehicle::key_of(value.property, value.area)] = value;
  for (const auto& entry : subscribers_) {
    const vehicle::Subscription& wanted = entry.second.subscription;
    if (down_ || wanted.property != value.property) continue;
    if (!wanted.areas.empty() && !contains(wanted.areas, value.area)) continue;
    Encoded<vehicle::Value> event = entry.second.stream.encode(value);
    if (wanted.events_only) event.merge_key = 0;
    entry.second.stream.send(event);
  }
}

void FakeVehicle::set_driver_down(bool down) {
  if (std::exchange(down_, down) == down) return;
  for (const auto& entry : subscribers_) send_state(entry.second);
}

void FakeVehicle::swap_driver(const std::vector<vehicle::Value>& missed) {
  down_ = true;
  for (const vehicle::Value& value : missed) publish(value);
  set_driver_down(false);
}

std::vector<vehicle::Value> FakeVehicle::sets_of(std::int32_t property) const {
  std::vector<vehicle::Value> found = sets;
  std::erase_if(found, [&](const vehicle::Value& each) { return each.property != property; });
  return found;
}

std::vector<vehicle::Subscription> FakeVehicle::subscriptions(std::int32_t property) const {
  std::vector<vehicle::Subscription> found;
  for (const auto& entry : subscribers_) {
    if (entry.second.subscription.property == property) found.push_back(entry.second.subscription);
  }
  return found;
}

Status FakeVehicle::reach(std::int32_t property) const {
  const std::vector<vehicle::Config>& all = configs_.get().configs;
  if (vehicle::find_config(all, property) == nullptr) return vehicle::unknown_property(property, all);
  if (down_) return vehicle::refusal(vehicle::StatusCode::NOT_AVAILABLE, "the driver is down");
  return {};
}

void FakeVehicle::send_state(const Subscriber& subscriber) const {
  const vehicle::Subscription& wanted = subscriber.subscription;
  if (wanted.events_only) return;
  std::vector<std::int32_t> areas = wanted.areas;
  const vehicle::Config* config = vehicle::find_config(configs_.get().configs, wanted.property);
  if (areas.empty() && config != nullptr) {
    for (const vehicle::AreaConfig& area : config->areas) areas.push_back(area.area);
  }
  if (areas.empty()) areas.push_back(0);
  for (const std::int32_t area : areas) {
    const auto found = values_.find(vehicle::key_of(wanted.property, area));
    const vehicle::Value none{wanted.property, area, vehicle::ValueStatus::UNAVAILABLE,
                              context().now().count()};
    subscriber.stream.send(down_ || found == values_.end() ? none : found->second);
  }
}

Async<void> FakeVehicle::configs(Caller /*caller*/, Stream<vehicle::Configs> stream) {
  return configs_.add(std::move(stream));
}

Async<vehicle::Value> FakeVehicle::get(Caller /*caller*/, vehicle::Value request) {
  CARHOST_TRY(reach(request.property));
  if (on_get) return on_get(request);
  const auto found = values_.find(vehicle::key_of(request.property, request.area));
  if (found != values_.end()) return found->second;
  return vehicle::refusal(vehicle::StatusCode::NOT_AVAILABLE,
                          vehicle::property_name(request.property) + " has no value yet");
}

Async<void> FakeVehicle::set(Caller /*caller*/, vehicle::Value request) {
  CARHOST_TRY(reach(request.property));
  sets.push_back(request);
  if (on_set) return on_set(request);
  request.timestamp_ns = context().now().count();
  values_[vehicle::key_of(request.property, request.area)] = request;
  return {};
}

Async<void> FakeVehicle::subscribe(Caller /*caller*/, vehicle::Subscription request,
                                   Stream<vehicle::Value> stream) {
  const std::uint64_t id = stream.id();
  stream.on_close([this, id] { subscribers_.erase(id); });
  send_state(subscribers_.emplace(id, Subscriber{std::move(request), std::move(stream)}).first->second);
  return {};
}

Async<void> FakeVehicle::set_errors(Caller /*caller*/, Stream<vehicle::SetError> stream) {
  error_listeners_.add(std::move(stream));
  return {};
}

Async<void> FakeVehicle::inject(Caller /*caller*/, vehicle::Value request) {
  CARHOST_TRY(reach(request.property));
  publish(std::move(request));
  return {};
}

Async<vehicle::DebugReply> FakeVehicle::debug(Caller /*caller*/, vehicle::DebugRequest request) {
  if (on_debug) return on_debug(request);
  return vehicle::DebugReply{join(request.arguments, " ")};
}

}  // namespace carhost::testing
