#include <carhost/shared_table.hpp>
#include <carhost/vehicle/properties.hpp>

#include <algorithm>

namespace carhost::vehicle {

/// The properties that this app has read, and where each is in shared memory.
class Properties::Shares {
 public:
  const Value* read(std::int32_t property, std::int32_t area) {
    const auto found = places_.find(key_of(property, area));
    if (found == places_.end()) return nullptr;
    const auto bytes = found->second.view->read(found->second.slot, buffer_);
    return bytes && decode_into({*bytes}, value_) ? &value_ : nullptr;
  }

  void want(const property::Proxy& proxy, std::int32_t property) {
    if (!shares_.try_emplace(property).second) return;
    StreamOptions options;
    options.on_interrupted = [this, property] { forget_places(property); };
    options.on_end = [this, property](const Status& /*status*/) {
      forget_places(property);
      shares_.erase(property);
    };
    Handle stream = proxy.share(
        {property}, [this, property](const property::Shared& shared) { note_places(property, shared); },
        std::move(options));
    // A client of the test kit may have been refused already.
    if (const auto share = shares_.find(property); share != shares_.end())
      share->second.stream = std::move(stream);
  }

 private:
  struct Place {
    std::shared_ptr<const SharedView> view;
    std::uint32_t slot = 0;
  };
  struct Share {
    Handle stream;
    std::vector<std::int32_t> areas;
  };

  void forget_places(std::int32_t property) {
    for (const std::int32_t area : std::exchange(shares_[property].areas, {}))
      places_.erase(key_of(property, area));
  }

  // Whatever goes wrong here, reads still work: they ask the service.
  void note_places(std::int32_t property, const property::Shared& shared) {
    forget_places(property);
    if (!shared.memory || shared.areas.size() != shared.slots.size()) return;
    const auto view = SharedView::open(shared.memory);
    if (!view) return;
    shares_[property].areas = shared.areas;
    for (std::size_t i = 0; i < shared.areas.size(); ++i) {
      places_[key_of(property, shared.areas[i])] = {*view, shared.slots[i]};
    }
  }

  std::unordered_map<std::uint64_t, Place> places_;
  std::unordered_map<std::int32_t, Share> shares_;
  std::vector<std::uint64_t> buffer_;
  Value value_;
};

Properties::Properties(Bus& bus) : proxy_(bus), shares_(std::make_unique<Shares>()) {}
Properties::~Properties() = default;

const Value* Properties::read_shared(std::int32_t property, std::int32_t area) {
  return shares_->read(property, area);
}

Async<Value> Properties::ask(std::int32_t property, std::int32_t area) {
  shares_->want(proxy_, property);
  return proxy_.get({property, area});
}

Async<Value> Properties::get_value(std::int32_t property, std::int32_t area) {
  if (const Value* value = read_shared(property, area)) return *value;
  return ask(property, area);
}

Async<void> Properties::set_value(Value value, const SetOptions& options) const {
  // The service's own time-out says more than the call's, so it gets a head start.
  const auto limit = std::chrono::ceil<std::chrono::milliseconds>(std::min<Duration>(options.timeout, 24h));
  return proxy_.set({std::move(value), options.wait, static_cast<std::int32_t>(limit.count())}, {limit + 1s});
}

Handle Properties::subscribe_values(const Subscription& subscription, Callback<void(const Value&)> callback,
                                    StreamOptions options) const {
  return detail::follow_stream(subscription, std::move(callback), std::move(options),
                               [&](const EventHandler<Value>& handler, StreamOptions extended) {
                                 return proxy_.subscribe(subscription, handler, std::move(extended));
                               });
}

}  // namespace carhost::vehicle
