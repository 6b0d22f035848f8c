// The rules of subscriptions: what the driver is asked for, and what each subscriber gets of it.
#pragma once

#include <carhost/interfaces/hal.vehicle.hpp>
#include <carhost/vehicle/checks.hpp>

namespace carhost::vehicle {

using hal::vehicle::AreaDemand;
using hal::vehicle::Demand;

/// What one subscription asks of one area.
AreaDemand demand_of(const Subscription& subscription, const Config& config, std::int32_t area);

/// Adds one subscriber's wish to what the driver is asked for.
void merge_demand(Demand& demand, const AreaDemand& wish, const Config& config);

/// Decides which of an area's events one subscriber gets.
class Filter {
 public:
  Filter() = default;
  explicit Filter(const AreaDemand& wish) : wish_(wish) {}

  const AreaDemand& wish() const { return wish_; }
  /// The driver sends only changes, and at this subscriber's rate, so dropping one would lose it for good.
  void set_paced_by_driver(bool paced) { paced_by_driver_ = paced; }
  /// Whatever comes next passes.
  void forget() { last_timestamp_.reset(); }
  std::int64_t last_timestamp() const { return last_timestamp_.value_or(0); }

  /// The event itself, a rounded copy that lives until the next call, or null to drop it.
  const Value* pass(const Value& event);

 private:
  bool is_too_early(const Value& event) const;

  AreaDemand wish_;
  bool paced_by_driver_ = false;
  std::optional<std::int64_t> last_timestamp_;
  ValueStatus last_status_ = ValueStatus::AVAILABLE;
  /// Only a subscriber that rounds or skips repeats pays for these.
  struct Copies {
    Value rounded;
    Value last;
  };
  std::unique_ptr<Copies> copies_;
};

}  // namespace carhost::vehicle
