#include "relays.hpp"

#include <algorithm>

namespace carhost::property {

using vehicle::ValueStatus;

Relays::~Relays() {
  for (const auto& entry : feeds_) {
    for (const Member& member : entry.second.members) member.stream.on_close({});
  }
}

std::size_t Relays::size() const {
  std::size_t count = 0;
  for (const auto& entry : feeds_) count += entry.second.members.size();
  return count;
}

/// One whose latest values are what a read of the driver would give now.
Relays::Feed* Relays::find_feed_to_join(const vehicle::Subscription& subscription, const Config& config) {
  if (config.change_mode != vehicle::ChangeMode::ON_CHANGE || config.always_ask) return nullptr;
  const auto is_available = [](const Value& value) { return value.status == ValueStatus::AVAILABLE; };
  const auto candidates = feeds_.equal_range(subscription.property);
  for (auto each = candidates.first; each != candidates.second; ++each) {
    Feed& feed = each->second;
    if (feed.source && feed.subscription == subscription &&
        std::all_of(feed.latest.begin(), feed.latest.end(), is_available))
      return &feed;
  }
  return nullptr;
}

Async<void> Relays::add(Caller caller, vehicle::Subscription subscription, Stream<Value> stream) {
  const auto config = directory_.check_read(caller, subscription.property, subscription.areas);
  if (!config && config.code() != Code::UNAVAILABLE) return config.error();
  CARHOST_TRY(vehicle::check_sampling(subscription.rate_hz, subscription.resolution));

  Feed* joined = config ? find_feed_to_join(subscription, **config) : nullptr;
  Feed& feed =
      joined != nullptr ? *joined : feeds_.emplace(subscription.property, Feed{subscription})->second;
  const auto member = feed.members.insert(feed.members.end(), {std::move(stream), std::move(caller)});
  member->stream.on_close([this, &feed, member] {
    end_member(*member, {});
    feed.members.erase(member);
    if (feed.members.empty()) erase(feed);
  });
  Async<void> accepted = member->accepted.async();

  if (joined != nullptr) {
    if (feed.is_open) member->accepted.resolve({});
    for (const Value& value : feed.latest) member->stream.send(value);
  } else if (config) {
    connect(feed);
  } else {
    report_unavailable(feed);
  }
  return accepted;
}

void Relays::connect(Feed& feed) {
  StreamOptions options;
  options.on_open = [&feed] { accept_members(feed); };
  options.on_interrupted = [this, &feed] { report_unavailable(feed); };
  options.on_lost = [&feed](std::uint64_t count) {
    for (const Member& member : feed.members) member.stream.report_lost(count);
  };
  options.on_end = [this, &feed](const Status& status) {
    for (Member& member : feed.members) end_member(member, status);
    erase(feed);
  };
  feed.source = vehicle_.subscribe(
      feed.subscription,
      [&feed](const Value& value, Encoded<Value> encoded) { pass_on(feed, value, encoded); },
      std::move(options));
}

void Relays::accept_members(Feed& feed) {
  feed.is_open = true;
  for (const Member& member : feed.members) member.accepted.resolve({});
}

void Relays::pass_on(Feed& feed, const Value& value, Encoded<Value> encoded) {
  if (feed.subscription.events_only) {
    encoded.merge_key = 0;
  } else {
    const auto known = std::find_if(feed.latest.begin(), feed.latest.end(),
                                    [&](const Value& each) { return each.area == value.area; });
    (known == feed.latest.end() ? feed.latest.emplace_back() : *known) = value;
  }
  for (const Member& member : feed.members) member.stream.send(encoded);
}

void Relays::report_unavailable(Feed& feed) {
  accept_members(feed);
  if (feed.subscription.events_only) return;
  std::vector<std::int32_t> areas;
  if (feed.latest.empty())
    areas = feed.subscription.areas.empty() ? std::vector<std::int32_t>{0} : feed.subscription.areas;
  for (const Value& value : feed.latest) {
    if (value.status != ValueStatus::UNAVAILABLE) areas.push_back(value.area);
  }
  for (const std::int32_t area : areas) {
    const Value value{feed.subscription.property, area, ValueStatus::UNAVAILABLE, context_.now().count()};
    pass_on(feed, value, encoder_.encode(value));
  }
}

void Relays::end_member(Member& member, const Status& status) {
  member.stream.end(status);
  member.accepted.resolve(status);
}

void Relays::erase(const Feed& feed) {
  auto entry = feeds_.lower_bound(feed.subscription.property);
  while (&entry->second != &feed) ++entry;
  feeds_.erase(entry);
}

void Relays::check_again() {
  for (auto next = feeds_.begin(); next != feeds_.end();) {
    Feed& feed = (next++)->second;
    bool can_be_read = false;
    feed.members.remove_if([&](Member& member) {
      const auto config =
          directory_.check_read(member.caller, feed.subscription.property, feed.subscription.areas);
      can_be_read = can_be_read || config.ok();
      if (config.code() == Code::NOT_PERMITTED) end_member(member, config.error());
      return config.code() == Code::NOT_PERMITTED;
    });
    if (feed.members.empty()) {
      erase(feed);
    } else if (!can_be_read) {
      // The next driver may have it again.
      feed.source.reset();
      report_unavailable(feed);
    } else if (!feed.source) {
      connect(feed);
    }
  }
}

}  // namespace carhost::property
