// The vehicle for plugins. Link carhost::vehicle, and name `vehicle = "1.0"` under needs or uses.
#pragma once

#include <carhost/interfaces/vehicle.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/value.hpp>

namespace carhost::vehicle {

/// A cheap value that must not outlive its bus; what it starts does not depend on it. Loop thread only.
/// Calls fail with NOT_FOUND if no driver has the property, and with UNAVAILABLE while its driver is away;
/// `status_of` gives the driver's own reason. No callback runs before its function has returned.
class Vehicle {
 public:
  /// A subscription that is refused goes to the plugin's log.
  explicit Vehicle(Context& context) : proxy_(context), log_(context.log()) {}
  explicit Vehicle(Bus& bus) : proxy_(bus) {}

  /// Fails too if the value is not AVAILABLE.
  template <class T>
  Async<T> get(Property<T> property, std::int32_t area = 0) const {
    return payload<T>(proxy_.get({property, area}));
  }

  template <class T>
  Async<void> set(Property<T> property, const std::type_identity_t<T>& value, std::int32_t area = 0) const {
    return proxy_.set(make_value(property, value, area));
  }

  /// The value of each area now, then its changes or samples. A reading is empty whenever the value is not
  /// known: no driver has the property, or the driver or the `vehicle` service is away. It resumes by itself.
  template <class T>
  Handle follow(Property<T> property, OnReading<T> callback, const Sampling& sampling = {}) const {
    return follow_values(sampling.of(property), as_readings<T>(std::move(callback)));
  }
  Handle follow_values(const Subscription& subscription, Callback<void(const Value&)> callback) const;

  /// Each AVAILABLE event from now on, and nothing else: for keys, requests and the like.
  Handle listen(std::int32_t property, Callback<void(const Value&)> callback) const;

  /// The property's config now and whenever it changes; null while no driver has it. It is borrowed.
  Handle follow_config(std::int32_t property, Callback<void(const Config*)> callback) const;
  /// All configs once, for `find_config`. A driver that connects later may add more.
  Async<Configs> configs() const;

  /// For untyped values, a get with a payload, `inject` and `debug`.
  const Proxy& proxy() const { return proxy_; }

 private:
  template <class T>
  static Async<T> payload(Async<Value> reply) {
    co_return payload_of<T>(CO_TRY(std::move(reply)));
  }

  Proxy proxy_;
  std::optional<Log> log_;
};

namespace detail {
/// Opens a subscription through `open`, and reports each area as UNAVAILABLE when it is interrupted or fails.
Handle follow_stream(const Subscription& subscription, Callback<void(const Value&)> callback,
                     StreamOptions options,
                     const Callback<Handle(const EventHandler<Value>&, StreamOptions)>& open);
}  // namespace detail

}  // namespace carhost::vehicle
