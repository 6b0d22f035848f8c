#include "confirmed_set.hpp"
#include "mirror.hpp"
#include "relays.hpp"

#include <carhost/plugin.hpp>
#include <carhost/vehicle/text.hpp>

#include <set>

namespace carhost::property {
namespace {

using vehicle::SetError;
using vehicle::StatusCode;

// Requests run to their end even if the app cancels, so the host's own limit does not bound them.
constexpr std::size_t kMaxPendingOfConnection = 4096;
constexpr Duration kBusyPause = 100ms;

/// Apps learn that a set failed for being unavailable, but not why.
StatusCode status_for_apps(StatusCode status) {
  if (vehicle::is_not_available(status)) return StatusCode::NOT_AVAILABLE;
  const bool is_kept = status == StatusCode::TRY_AGAIN || status == StatusCode::INVALID_ARG ||
                       status == StatusCode::ACCESS_DENIED;
  return is_kept ? status : StatusCode::INTERNAL_ERROR;
}

Status check_timeout(std::int32_t timeout_ms) {
  if (timeout_ms > 0) return {};
  return invalid_argument("timeout_ms must be above 0, not ", timeout_ms);
}

Outcome outcome_of(const Error& error, Value value) {
  return {static_cast<std::int32_t>(error.code), error.detail, error.message, std::move(value)};
}

class PropertyService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    const Promise<void> listed;
    keep(vehicle_.configs(
        [this, listed](const vehicle::Configs& all) {
          take_configs(all);
          listed.resolve({});
        },
        {.on_interrupted = [listed] { listed.resolve({}); },
         .on_end =
             [this](const Status& status) {
               context().fail(status ? unavailable("the vehicle service ended its configs") : status.error());
             }}));
    keep(vehicle_.set_errors([this](const SetError& error) { take_set_error(error); }));
    return listed.async();
  }

  void on_grants_changed() override { mirror_.retire(); }

  std::string on_dump() const override {
    return cat(directory_.size(), " properties for apps, ", relays_.size(), " subscriptions, ",
               mirror_.size(), " properties shared\n",
               directory_.fault() ? "" : cat(directory_.fault().error(), '\n'));
  }

  Async<vehicle::Configs> list(Caller caller) override { return directory_.list_for(caller); }

  Async<Config> config(Caller caller, ConfigRequest request) override {
    return *CARHOST_TRY(directory_.check_listed(caller, request.property));
  }

  Async<Value> get(Caller caller, Address request) override {
    CO_TRY(directory_.check_read(caller, request.property, {request.area}));
    const Handle pending = CO_TRY(count_pending(caller, 1));
    co_return CO_AWAIT(vehicle_.get({request.property, request.area}));
  }

  Async<void> set(Caller caller, SetRequest request) override {
    CO_TRY(check_set(caller, request));
    const Handle pending = CO_TRY(count_pending(caller, 1));
    if (request.wait) co_return CO_AWAIT(set_patiently(caller.connection, request));
    CO_TRY(vehicle_.set(request.value, {request.timeout_ms * 1ms}));
    note_set(caller.connection, request.value);
    co_return {};
  }

  Async<Outcomes> get_batch(Caller caller, GetBatch request) override {
    CO_TRY(check_timeout(request.timeout_ms));
    CO_TRY(check_batch(request.addresses, [&](const Address& address) -> Status {
      CARHOST_TRY(directory_.check_read(caller, address.property, {address.area}));
      return {};
    }));
    const Handle pending = CO_TRY(count_pending(caller, request.addresses.size()));
    std::vector<Async<Value>> reads;
    for (const Address& address : request.addresses) {
      reads.push_back(context().within(request.timeout_ms * 1ms, get_until_taken(address)));
    }
    Outcomes all;
    for (std::size_t i = 0; i < reads.size(); ++i) {
      const Result<Value> value = CO_AWAIT(std::move(reads[i]));
      const Value address{request.addresses[i].property, request.addresses[i].area,
                          vehicle::ValueStatus::UNAVAILABLE};
      all.outcomes.push_back(outcome_of(value.error(), value.value_or(address)));
    }
    co_return all;
  }

  Async<Outcomes> set_batch(Caller caller, SetBatch request) override {
    CO_TRY(check_batch(request.requests, [&](SetRequest& entry) { return check_set(caller, entry); }));
    const Handle pending = CO_TRY(count_pending(caller, request.requests.size()));
    std::vector<Async<void>> sets;
    for (const SetRequest& entry : request.requests) sets.push_back(set_patiently(caller.connection, entry));
    Outcomes all;
    for (std::size_t i = 0; i < sets.size(); ++i) {
      const Status status = CO_AWAIT(std::move(sets[i]));
      const Value address{request.requests[i].value.property, request.requests[i].value.area};
      all.outcomes.push_back(outcome_of(status.error(), address));
    }
    co_return all;
  }

  Async<void> subscribe(Caller caller, vehicle::Subscription request, Stream<Value> stream) override {
    return relays_.add(std::move(caller), std::move(request), std::move(stream));
  }

  Async<void> set_errors(Caller caller, Stream<SetError> stream) override {
    error_listeners_[caller.connection].add(std::move(stream), [this, connection = caller.connection] {
      if (error_listeners_[connection].empty()) error_listeners_.erase(connection);
    });
    return {};
  }

  Async<void> share(Caller caller, ConfigRequest request, Stream<Shared> stream) override {
    const Config* config = CARHOST_TRY(directory_.check_read(caller, request.property, {}));
    mirror_.add(*config, std::move(stream));
    return {};
  }

 private:
  void take_configs(const vehicle::Configs& all) {
    directory_ = Directory(all);
    if (!directory_.fault())
      log().error(directory_.fault().error(), "; no app may use vendor properties that depend on it");
    mirror_.check_again();
    relays_.check_again();
  }

  void take_set_error(SetError error) {
    if (error.status == StatusCode::OK) return;
    confirmed_sets_.fail(error);
    const auto setter = last_setters_.find(vehicle::key_of(error.property, error.area));
    if (setter == last_setters_.end()) return;
    error.status = status_for_apps(error.status);
    if (const auto listeners = error_listeners_.find(setter->second); listeners != error_listeners_.end()) {
      listeners->second.send(error);
    }
  }

  /// Also drops what is not the app's to say.
  Status check_set(const Caller& caller, SetRequest& request) const {
    Value& value = request.value;
    const Config* config = CARHOST_TRY(directory_.check_write(caller, value));
    CARHOST_TRY(check_timeout(request.timeout_ms));
    value.status = vehicle::ValueStatus::AVAILABLE;
    value.timestamp_ns = 0;
    if (vehicle::type_of(value.property) == vehicle::Type::BOOLEAN)
      value.int32s[0] = value.int32s[0] != 0 ? 1 : 0;
    if (!request.wait) return {};
    if (value.property == vehicle::prop::HVAC_TEMPERATURE_VALUE_SUGGESTION) {
      return invalid_argument(config->name, " answers with another value, so a set cannot wait for its own");
    }
    CARHOST_TRY(directory_.check_read(caller, value.property, {value.area}));
    return {};
  }

  template <class Entry, class Check>
  static Status check_batch(std::vector<Entry>& entries, Check check) {
    std::set<std::string> seen;
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (const Status status = check(entries[i]); !status) return status.error().within(cat("entry ", i));
      if (!seen.insert(to_bytes(entries[i])).second)
        return invalid_argument("entry ", i, " repeats an earlier one");
    }
    return {};
  }

  Result<Handle> count_pending(const Caller& caller, std::size_t count) {
    const auto known = pending_.find(caller.connection);
    if (count + (known == pending_.end() ? 0 : known->second) > kMaxPendingOfConnection) {
      return make_error(count > kMaxPendingOfConnection ? Code::INVALID_ARGUMENT : Code::TRY_AGAIN,
                        "a connection may have at most ", kMaxPendingOfConnection,
                        " gets and sets under way");
    }
    pending_[caller.connection] += count;
    return Handle([this, count, connection = caller.connection] {
      if ((pending_[connection] -= count) == 0) pending_.erase(connection);
    });
  }

  void note_set(std::uint64_t connection, const Value& value) {
    last_setters_[vehicle::key_of(value.property, value.area)] = connection;
    mirror_.note_set(value);
  }

  Async<Value> get_until_taken(Address address) {
    while (true) {
      Result<Value> value = CO_AWAIT(vehicle_.get({address.property, address.area}, {24h}));
      if (value && value->status != vehicle::ValueStatus::AVAILABLE)
        co_return vehicle::no_payload_error(*value);
      if (value.code() != Code::TRY_AGAIN) co_return value;
      CO_TRY(context().sleep(kBusyPause));
    }
  }

  Async<void> set_until_taken(std::uint64_t connection, Value value) {
    while (true) {
      const Status status = CO_AWAIT(vehicle_.set(value, {24h}));
      if (status) note_set(connection, value);
      if (status.code() != Code::TRY_AGAIN) co_return status;
      CO_TRY(context().sleep(kBusyPause));
    }
  }

  /// A busy driver is asked again until the request's time is up.
  Async<void> set_patiently(std::uint64_t connection, SetRequest request) {
    const Callback<Async<void>()> start = [this, connection, value = request.value] {
      return set_until_taken(connection, value);
    };
    const Status status = CO_AWAIT(context().within(
        request.timeout_ms * 1ms, request.wait ? confirmed_sets_.run(request.value, start) : start()));
    if (status.code() != Code::TIMED_OUT) co_return status;
    co_return make_error(Code::TIMED_OUT, "the vehicle did not ", request.wait ? "report " : "accept ",
                         to_text(request.value), " within ", request.timeout_ms, " ms");
  }

  vehicle::Proxy vehicle_{context()};
  Directory directory_;
  Relays relays_{context(), directory_};
  Mirror mirror_{context(), directory_};
  ConfirmedSets confirmed_sets_{context()};
  std::unordered_map<std::uint64_t, std::size_t> pending_;         ///< By connection.
  std::unordered_map<std::uint64_t, std::uint64_t> last_setters_;  ///< The connection, by property and area.
  std::map<std::uint64_t, Broadcast<SetError>> error_listeners_;   ///< By connection.
};

}  // namespace
}  // namespace carhost::property

CARHOST_PLUGIN(carhost::property::PropertyService)
