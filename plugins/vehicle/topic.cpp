#include "topic.hpp"

#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::vehicle {
namespace {

constexpr Duration kDemandRetryPause = 1s;

ValueStatus status_after(const Error& error) {
  return is_not_available(status_of(error)) ? ValueStatus::UNAVAILABLE : ValueStatus::ERROR;
}

}  // namespace

struct Topic::Area {
  std::int32_t id = 0;
  bool is_readable = false;
  bool lacks_first_value = false;
  std::optional<ValueStatus> told = {};
  Filter filter = {};
};

struct Topic::Subscriber {
  Subscription subscription;
  Stream<Value> stream;
  Promise<void> accepted = {};
  bool is_admitted = false;  ///< The present driver has a demand that covers it.
  std::vector<Area> areas = {};
};

Topic::Topic(Context& context, std::int32_t property, Callback<void()> on_idle)
    : context_(context), property_(property), on_idle_(std::move(on_idle)) {}

Topic::~Topic() {
  for (const auto& subscriber : subscribers_) subscriber->stream.on_close({});
}

void Topic::bind(DriverLink* driver, const Config* config) {
  demand_call_.reset();
  timer_.reset();
  reads_.clear();
  awaits_driver_ = false;
  demand_ = Demand{property_};
  driver_ = driver;
  config_ = config == nullptr ? std::nullopt : std::optional(*config);
  for (const auto& subscriber : subscribers_) choose_areas(*subscriber);
  if (!subscribers_.empty()) update_demand();
  leave_if_idle();
}

/// Sets the subscriber's areas from the config, and reports those that cannot be had.
void Topic::choose_areas(Subscriber& subscriber) const {
  std::vector<std::int32_t> ids = subscriber.subscription.areas;
  if (ids.empty() && config_) {
    for (const AreaConfig& area : config_->areas) {
      if (can_read(area.access)) ids.push_back(area.area);
    }
  }
  // An area that goes away with a new config still needs its last word.
  for (const Area& old : subscriber.areas) ids.push_back(old.id);
  if (ids.empty()) ids.push_back(0);
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());

  const std::vector<Area> old_areas = std::exchange(subscriber.areas, {});
  subscriber.is_admitted = false;
  for (const std::int32_t id : ids) {
    Area& area = subscriber.areas.emplace_back(Area{id});
    for (const Area& old : old_areas) {
      if (old.id == id) area.told = old.told;
    }
    const AreaConfig* area_config = config_ ? find_area(*config_, id) : nullptr;
    area.is_readable = driver_ != nullptr && area_config != nullptr && can_read(area_config->access);
    area.lacks_first_value = area.is_readable && !subscriber.subscription.events_only;
    if (area.is_readable) {
      area.filter = Filter(demand_of(subscriber.subscription, *config_, id));
    } else {
      send_status(subscriber, area, ValueStatus::UNAVAILABLE);
    }
  }
}

Async<void> Topic::add(Subscription subscription, Stream<Value> stream) {
  stream.on_close([this, id = stream.id()] { remove(id); });
  // Shared memory follows every change. It hears first, so that whoever gets an event can read no older
  // value.
  const auto place = subscription.every_change ? subscribers_.begin() : subscribers_.end();
  Subscriber& subscriber = **subscribers_.insert(
      place, std::make_unique<Subscriber>(Subscriber{std::move(subscription), std::move(stream)}));
  Async<void> accepted = subscriber.accepted.async();
  choose_areas(subscriber);
  update_demand();
  return accepted;
}

void Topic::remove(std::uint64_t stream_id) {
  const auto found = std::find_if(subscribers_.begin(), subscribers_.end(), [&](const auto& subscriber) {
    return subscriber->stream.id() == stream_id;
  });
  (*found)->accepted.resolve({});
  subscribers_.erase(found);
  update_demand();
}

// The new demand goes out at once, so a set that follows a subscription cannot overtake it.
void Topic::update_demand() {
  timer_.reset();
  Demand demand{property_};
  if (driver_ != nullptr && config_->change_mode != ChangeMode::STATIC) {
    for (const auto& subscriber : subscribers_) {
      for (const Area& area : subscriber->areas) {
        if (area.is_readable) merge_demand(demand, area.filter.wish(), *config_);
      }
    }
  }
  if (demand == demand_) {
    if (!awaits_driver_) admit_newcomers();
    return;
  }
  demand_ = demand;
  awaits_driver_ = true;
  demand_call_ = driver_->subscribe(std::move(demand)).then([this](const Status& status) {
    awaits_driver_ = false;
    if (status) return admit_newcomers();
    handle_refusal(status.error());
  });
}

void Topic::admit_newcomers() {
  std::vector<std::int32_t> to_read;
  for (const auto& subscriber : subscribers_) {
    for (Area& area : subscriber->areas) {
      for (const AreaDemand& asked : demand_->areas) {
        if (asked.area == area.id) area.filter.set_paced_by_driver(asked.variable_rate);
      }
      if (!subscriber->is_admitted && area.lacks_first_value && !contains(to_read, area.id))
        to_read.push_back(area.id);
    }
    subscriber->is_admitted = true;
    subscriber->accepted.resolve({});
  }
  for (const std::int32_t area : to_read) read_first_value(area);
  leave_if_idle();
}

void Topic::handle_refusal(const Error& error) {
  demand_.reset();
  if (subscribers_.empty()) return leave_if_idle();
  if (error.code == Code::INVALID_ARGUMENT) {
    const auto refused = std::erase_if(subscribers_, [&](const auto& subscriber) {
      if (!subscriber->accepted.wanted()) return false;
      subscriber->accepted.resolve(error);
      subscriber->stream.end(error);
      return true;
    });
    if (refused > 0) return update_demand();
  }

  // The driver may do better later, and a plugin such as `drivingstate` must not stay blind until a restart.
  bool is_news = false;
  for (const auto& subscriber : subscribers_) {
    if (subscriber->is_admitted) continue;
    is_news = is_news || subscriber->accepted.wanted();
    subscriber->accepted.resolve({});
    for (Area& area : subscriber->areas) {
      if (area.lacks_first_value) send_status(*subscriber, area, status_after(error));
    }
  }
  if (is_news) context_.log().warning("still trying to subscribe to ", property_name(*config_), ": ", error);
  timer_ = context_.after(kDemandRetryPause, [this] { update_demand(); });
}

void Topic::read_first_value(std::int32_t area_id) {
  reads_.add(driver_->get({property_, area_id}), [this, area_id](const Result<Value>& value) {
    const Encoded<Value> encoded = value ? encoder_.encode(*value) : Encoded<Value>{};
    for (const auto& subscriber : subscribers_) {
      for (Area& area : subscriber->areas) {
        if (area.id != area_id || !subscriber->is_admitted || !std::exchange(area.lacks_first_value, false))
          continue;
        if (value) {
          send(*subscriber, area, *value, encoded);
        } else if (status_of(value.error()) != StatusCode::INVALID_ARG ||
                   area.told == ValueStatus::AVAILABLE) {
          send_status(*subscriber, area, status_after(value.error()));
        }
      }
    }
  });
}

void Topic::deliver(const Value& value, Encoded<Value> encoded) {
  for (const auto& subscriber : subscribers_) {
    for (Area& area : subscriber->areas) {
      if (area.id == value.area && area.is_readable) send(*subscriber, area, value, encoded);
    }
  }
}

void Topic::send(const Subscriber& subscriber, Area& area, const Value& value, Encoded<Value> encoded) const {
  // One timestamp from the future must not silence all that follows.
  const std::int64_t last = area.filter.last_timestamp();
  if (value.timestamp_ns < last && last > context_.now().count()) area.filter.forget();

  const Value* passed = area.filter.pass(value);
  if (passed == nullptr) return;
  if (passed != &value) encoded = subscriber.stream.encode(*passed);
  if (subscriber.subscription.events_only) encoded.merge_key = 0;
  area.lacks_first_value = false;
  area.told = value.status;
  subscriber.stream.send(encoded);
}

void Topic::send_status(const Subscriber& subscriber, Area& area, ValueStatus status) const {
  if (subscriber.subscription.events_only || std::exchange(area.told, status) == status) return;
  area.filter.forget();
  subscriber.stream.send(Value{property_, area.id, status, context_.now().count()});
}

void Topic::leave_if_idle() {
  if (subscribers_.empty() && !awaits_driver_) timer_ = context_.after({}, on_idle_);
}

std::string Topic::dump() const {
  std::string text =
      cat(config_ ? property_name(*config_) : property_name(property_), ": ", subscribers_.size(),
          " subscribers, ", driver_ != nullptr ? "from " + driver_->id() : "unavailable");
  if (!demand_) return text;
  for (const AreaDemand& area : demand_->areas) {
    if (area.rate_hz > 0) text += cat(", ", area_name(property_, area.area), " at ", area.rate_hz, " Hz");
  }
  return text;
}

}  // namespace carhost::vehicle
