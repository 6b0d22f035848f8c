#pragma once

#include "driver_link.hpp"
#include "filter.hpp"

namespace carhost::vehicle {

/// The subscribers of one property. It keeps the driver's demand equal to what they want together, gives each
/// its first values, and passes events on.
class Topic : Pinned {
 public:
  /// `on_idle` runs in a turn of its own once nobody listens and the driver knows it. It may destroy the
  /// topic.
  Topic(Context& context, std::int32_t property, Callback<void()> on_idle);
  ~Topic();

  /// Starts afresh with this driver, which is null while the property cannot be had, and this config, which
  /// is null while no driver has the property.
  void bind(DriverLink* driver, const Config* config);
  bool is_bound_to(const DriverLink* driver) const { return driver_ == driver; }
  bool has_config(const Config* config) const { return config == nullptr ? !config_ : config_ == *config; }

  /// Succeeds once the driver has the new demand. Fails, and changes nothing, if it refuses.
  Async<void> add(Subscription subscription, Stream<Value> stream);
  void deliver(const Value& value, Encoded<Value> encoded);

  std::string dump() const;

 private:
  struct Area;
  struct Subscriber;

  void choose_areas(Subscriber& subscriber) const;
  void remove(std::uint64_t stream_id);
  void update_demand();
  void admit_newcomers();
  void handle_refusal(const Error& error);
  void read_first_value(std::int32_t area);
  void send(const Subscriber& subscriber, Area& area, const Value& value, Encoded<Value> encoded) const;
  void send_status(const Subscriber& subscriber, Area& area, ValueStatus status) const;
  void leave_if_idle();

  Context& context_;
  std::int32_t property_;
  Callback<void()> on_idle_;
  DriverLink* driver_ = nullptr;
  std::optional<Config> config_;
  std::vector<std::unique_ptr<Subscriber>> subscribers_;
  Encoder encoder_;

  std::optional<Demand>
      demand_;  ///< What the driver was last asked for; empty if what it holds is not known.
  bool awaits_driver_ = false;
  Handle demand_call_;
  Handle timer_;
  Tasks reads_;
};

}  // namespace carhost::vehicle
