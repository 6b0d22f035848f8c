// Vehicle properties for apps. Link carhost::vehicle.
#pragma once

#include <carhost/interfaces/property.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::vehicle {

struct SetOptions {
  std::int32_t area = 0;
  bool wait = false;  ///< Finish only once the vehicle reports the value.
  Duration timeout = kDefaultCallTimeout;
};

///     carhost::Car car;
///     carhost::vehicle::Properties properties(car);
///     auto make = car.wait(properties.get(prop::INFO_MAKE));
///
/// Keep one for as long as you read: from its second read on, a property comes from shared memory, with no
/// system call and a result that is ready at once. It belongs to its bus's thread and must not outlive the
/// bus; what it starts does not depend on it.
///
/// Errors: NOT_FOUND for a property that the car lacks; INVALID_ARGUMENT for a wrong area, access, type,
/// range or enum value; NOT_PERMITTED; UNAVAILABLE, for which `status_of` gives the vehicle's reason;
/// TIMED_OUT.
class Properties : Pinned {
 public:
  explicit Properties(Bus& bus);
  ~Properties();

  /// Those that the app may read or write.
  Async<Configs> list() const { return proxy_.list(); }
  Async<Config> config(std::int32_t property) const { return proxy_.config({property}); }

  /// Fails too if the value is not AVAILABLE.
  template <class T>
  Async<T> get(Property<T> property, std::int32_t area = 0) {
    if (const Value* value = read_shared(property, area)) return payload_of<T>(*value);
    return payload<T>(ask(property, area));
  }
  /// With its status and timestamp.
  Async<Value> get_value(std::int32_t property, std::int32_t area = 0);

  template <class T>
  Async<void> set(Property<T> property, const std::type_identity_t<T>& value,
                  const SetOptions& options = {}) const {
    return set_value(make_value(property, value, options.area), options);
  }
  /// The area is the value's own.
  Async<void> set_value(Value value, const SetOptions& options = {}) const;

  /// The value of each area now, then its changes or samples. A reading is empty while the driver or the host
  /// is away, and the subscription resumes by itself. A refusal gives an empty reading and `options.on_end`.
  template <class T>
  Handle subscribe(Property<T> property, OnReading<T> callback, const Sampling& sampling = {},
                   StreamOptions options = {}) const {
    return subscribe_values(sampling.of(property), as_readings<T>(std::move(callback)), std::move(options));
  }
  Handle subscribe_values(const Subscription& subscription, Callback<void(const Value&)> callback,
                          StreamOptions options = {}) const;

  /// Sets of this connection that the vehicle accepted, and that failed later.
  Handle on_set_error(Callback<void(const SetError&)> callback) const {
    return proxy_.set_errors(std::move(callback));
  }

  /// For batches.
  const property::Proxy& proxy() const { return proxy_; }

 private:
  class Shares;

  template <class T>
  static Async<T> payload(Async<Value> reply) {
    co_return payload_of<T>(CO_TRY(std::move(reply)));
  }
  const Value* read_shared(std::int32_t property, std::int32_t area);
  Async<Value> ask(std::int32_t property, std::int32_t area);

  property::Proxy proxy_;
  std::unique_ptr<Shares> shares_;
};

}  // namespace carhost::vehicle
