// The `vehicle` service for a plugin's tests. Link carhost::vehicle. It belongs to the test's thread.
#pragma once

#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::testing {

///     auto& car = rig.add<FakeVehicle>("vehicle");
///     car.publish(prop::NIGHT_MODE, true);
///     REQUIRE(rig.start());
///
/// Every published value is sent, whatever the rate, and arrives at the rig's next `settle`.
class FakeVehicle final : public Plugin<vehicle::Provider> {
 public:
  using Plugin::Plugin;

  /// Adds a property or replaces its config. An id alone gets `default_config`.
  void declare(vehicle::Config config);
  void declare(std::int32_t property) { declare(vehicle::default_config(property)); }

  /// Stores and sends a value, and declares its property and area if need be. A timestamp of 0 is now.
  void publish(vehicle::Value value);
  template <class T>
  void publish(vehicle::Property<T> property, const std::type_identity_t<T>& value, std::int32_t area = 0) {
    publish(vehicle::make_value(property, value, area));
  }
  void make_unavailable(std::int32_t property, std::int32_t area = 0) {
    publish({property, area, vehicle::ValueStatus::UNAVAILABLE});
  }
  /// As if the driver had died, or come back.
  void set_driver_down(bool down);
  /// As if the driver had been swapped while `missed` came: followers get the values anew, listeners nothing.
  void swap_driver(const std::vector<vehicle::Value>& missed = {});
  void report_set_error(const vehicle::SetError& error) { error_listeners_.send(error); }

  /// The sets of one property that arrived, in order.
  std::vector<vehicle::Value> sets_of(std::int32_t property) const;
  /// The open subscriptions of one property.
  std::vector<vehicle::Subscription> subscriptions(std::int32_t property) const;

  /// Every set of a declared property that arrived.
  std::vector<vehicle::Value> sets;
  /// If given, it answers sets, and may publish. Otherwise a set succeeds, and is stored but not sent.
  Callback<Async<void>(const vehicle::Value&)> on_set;
  /// If given, it answers gets in place of the stored values.
  Callback<Async<vehicle::Value>(const vehicle::Value&)> on_get;
  /// If given, it answers `debug`. Otherwise the reply is the arguments with spaces between.
  Callback<Async<vehicle::DebugReply>(const vehicle::DebugRequest&)> on_debug;

 private:
  struct Subscriber {
    vehicle::Subscription subscription;
    Stream<vehicle::Value> stream;
  };

  Async<void> configs(Caller caller, Stream<vehicle::Configs> stream) override;
  Async<vehicle::Value> get(Caller caller, vehicle::Value request) override;
  Async<void> set(Caller caller, vehicle::Value request) override;
  Async<void> subscribe(Caller caller, vehicle::Subscription request, Stream<vehicle::Value> stream) override;
  Async<void> set_errors(Caller caller, Stream<vehicle::SetError> stream) override;
  Async<void> inject(Caller caller, vehicle::Value request) override;
  Async<vehicle::DebugReply> debug(Caller caller, vehicle::DebugRequest request) override;

  Status reach(std::int32_t property) const;
  void send_state(const Subscriber& subscriber) const;

  Published<vehicle::Configs> configs_;
  std::map<std::uint64_t, vehicle::Value> values_;
  std::map<std::uint64_t, Subscriber> subscribers_;
  Broadcast<vehicle::SetError> error_listeners_;
  bool down_ = false;
};

}  // namespace carhost::testing
