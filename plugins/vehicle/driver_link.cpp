#include "driver_link.hpp"

#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::vehicle {
namespace {

constexpr Duration kReopenPause = 1s;

bool lacks_scalar(const Value& value) {
  if (value.status != ValueStatus::AVAILABLE) return false;
  switch (type_of(value.property)) {
    case Type::BOOLEAN:
    case Type::INT32:
      return value.int32s.empty();
    case Type::INT64:
      return value.int64s.empty();
    case Type::FLOAT:
      return value.floats.empty();
    default:
      return false;
  }
}

}  // namespace

bool needs_repair(const Value& value) {
  return value.timestamp_ns == 0 || lacks_scalar(value) || !is_known(value.status);
}

void repair(Value& value, Duration now) {
  if (value.timestamp_ns == 0) value.timestamp_ns = now.count();
  if (lacks_scalar(value) || !is_known(value.status)) value.status = ValueStatus::ERROR;
}

DriverLink::DriverLink(Context& context, std::string id, Patience patience, Listener& listener)
    : context_(context), id_(std::move(id)), patience_(patience), listener_(listener), proxy_(context, id_) {
  open();
}

// The host opens streams again in this order, so events can flow by the time a description arrives.
void DriverLink::open() {
  const auto reopen = [this](const Status& status) { reopen_after_end(status); };
  events_ =
      proxy_.events([this](const Value& value,
                           Encoded<Value> encoded) { listener_.on_driver_event(*this, value, encoded); },
                    {.on_end = reopen});
  set_errors_ =
      proxy_.set_errors([this](const SetError& error) { listener_.on_driver_set_error(*this, error); },
                        {.on_end = [](const Status& /*optional for a driver*/) {}});
  descriptions_ =
      proxy_.describe([this](const hal::vehicle::Description& description) { take(description); },
                      {.on_interrupted = [this] { lose("it is not running"); }, .on_end = reopen});
}

void DriverLink::reopen_after_end(const Status& status) {
  events_.reset();
  set_errors_.reset();
  descriptions_.reset();
  reopening_ = context_.after(status.code() == Code::OVERFLOWED ? 0s : kReopenPause, [this] { open(); });
  lose(status ? "it ended a stream" : cat("a stream failed: ", status.error()));
}

void DriverLink::lose(std::string reason) { take({{}, std::move(reason)}); }

void DriverLink::take(const hal::vehicle::Description& description) {
  if (description.offline.empty() || !description.configs.empty()) {
    configs_ = usable(description.configs);
    is_described_ = true;
  }
  if (!description.offline.empty() && description.offline != offline_) {
    context_.log().warning("the driver ", id_, " is away: ", description.offline);
  } else if (description.offline.empty() && !offline_.empty() && has_answered_) {
    context_.log().info("the driver ", id_, " is up, with ", configs_.size(), " properties");
  }
  offline_ = description.offline;
  has_answered_ = true;
  static_values_.clear();
  listener_.on_driver_changed(*this);
}

std::vector<Config> DriverLink::usable(std::vector<Config> configs) const {
  std::stable_sort(configs.begin(), configs.end(),
                   [](const Config& left, const Config& right) { return left.property < right.property; });
  std::vector<Config> kept;
  kept.reserve(configs.size());
  for (Config& config : configs) {
    normalize(config);
    Status status = check_config(config);
    if (!kept.empty() && kept.back().property == config.property) {
      status = invalid_argument(property_name(config), ": it is declared twice");
    }
    if (status) {
      kept.push_back(std::move(config));
    } else {
      context_.log().error("leaving out a config of the driver ", id_, ": ", status.error());
    }
  }
  return kept;
}

bool DriverLink::should_retry(const Error& error, std::optional<Duration>& first_refusal) const {
  if (status_of(error) != StatusCode::TRY_AGAIN) return false;
  if (!first_refusal) first_refusal = context_.now();
  return context_.now() + patience_.retry_interval <= *first_refusal + patience_.retry_limit;
}

/// Gives every error a StatusCode, and a code that agrees with it.
Error DriverLink::explain(const Error& error) const {
  const std::string message =
      error.message.empty() ? cat(id_, " answered ", status_of(error)) : error.message;
  Error explained = refusal(status_of(error), message, static_cast<std::uint16_t>(error.detail >> 16));
  if (error.code == Code::TIMED_OUT) explained.code = error.code;
  return explained;
}

Async<Value> DriverLink::get(Value request) {
  const std::uint64_t key = key_of(request.property, request.area);
  if (const auto cached = static_values_.find(key); cached != static_values_.end()) co_return cached->second;

  Result<Value> reply = CO_AWAIT(proxy_.get(request, call_options()));
  for (std::optional<Duration> first_refusal; !reply && should_retry(reply.error(), first_refusal);) {
    CO_TRY(context_.sleep(patience_.retry_interval));
    reply = CO_AWAIT(proxy_.get(request, call_options()));
  }
  if (!reply) co_return explain(reply.error());
  if (reply->property == 0) {
    co_return refusal(StatusCode::NOT_AVAILABLE,
                      cat(id_, " has no value for ", property_name(request.property)));
  }
  if (key_of(reply->property, reply->area) != key) {
    co_return refusal(StatusCode::INTERNAL_ERROR,
                      cat(id_, " was asked for ", address_name(request.property, request.area),
                          ", and answered with ", address_name(reply->property, reply->area)));
  }
  repair(*reply, context_.now());
  const Config* config = find_config(configs_, request.property);
  if (config != nullptr && never_changes(*config) && reply->status == ValueStatus::AVAILABLE)
    static_values_[key] = *reply;
  co_return reply;
}

Async<void> DriverLink::set(Value value) {
  const std::uint64_t key = key_of(value.property, value.area);
  const std::uint64_t number = ++set_count_;
  if (const auto waiting = newest_sets_.find(key); waiting != newest_sets_.end()) waiting->second = number;

  Status status = CO_AWAIT(proxy_.set(value, call_options()));
  for (std::optional<Duration> first_refusal; !status && should_retry(status.error(), first_refusal);) {
    newest_sets_[key] = std::max(newest_sets_[key], number);
    CO_TRY(context_.sleep(patience_.retry_interval));
    if (newest_sets_[key] != number) {
      co_return make_error(Code::CANCELLED, id_, " was busy, and a newer set of ",
                           address_name(value.property, value.area), " took this one's place");
    }
    status = CO_AWAIT(proxy_.set(value, call_options()));
  }
  if (!status) co_return explain(status.error());
  co_return {};
}

Async<void> DriverLink::subscribe(hal::vehicle::Demand demand) {
  Status status = CO_AWAIT(proxy_.subscribe(demand, call_options()));
  for (std::optional<Duration> first_refusal; !status && should_retry(status.error(), first_refusal);) {
    CO_TRY(context_.sleep(patience_.retry_interval));
    status = CO_AWAIT(proxy_.subscribe(demand, call_options()));
  }
  if (!status && status.code() != Code::UNKNOWN) co_return explain(status.error());
  co_return {};
}

Async<void> DriverLink::inject(const Value& value) {
  static_values_.erase(key_of(value.property, value.area));
  return proxy_.inject(value, call_options());
}

Async<DebugReply> DriverLink::debug(const DebugRequest& request) const {
  return proxy_.debug(request, call_options());
}

}  // namespace carhost::vehicle
