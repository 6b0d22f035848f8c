#include "filter.hpp"

#include <carhost/vehicle/value.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace carhost::vehicle {
namespace {

// A sample may come this much of a period after the last, which forgives a driver's jitter.
constexpr double kEarliestShare = 0.95;

template <class Item>
void round_items(std::vector<Item>& items, float resolution) {
  if (std::is_integral_v<Item> && resolution <= 1) return;
  const double step = std::pow(10.0, std::round(std::log10(static_cast<double>(resolution))));
  for (Item& item : items) {
    const double rounded = std::round(static_cast<double>(item) / step) * step;
    if (std::abs(rounded) < static_cast<double>(std::numeric_limits<Item>::max()))
      item = static_cast<Item>(rounded);
  }
}

}  // namespace

AreaDemand demand_of(const Subscription& subscription, const Config& config, std::int32_t area) {
  if (config.change_mode != ChangeMode::CONTINUOUS) return {area};
  AreaDemand wish{area, clamp_rate(config, subscription.rate_hz), subscription.resolution,
                  subscription.variable_rate};
  // With a minimum of 0, "the lowest rate" would be no samples at all.
  if (wish.rate_hz == 0) wish.rate_hz = std::min(1.0F, config.max_rate_hz);
  if (subscription.every_change) {
    wish.every_change = config.reports_changes;
    wish.rate_hz = config.reports_changes ? 0 : config.max_rate_hz;
  }
  return wish;
}

void merge_demand(Demand& demand, const AreaDemand& wish, const Config& config) {
  const auto merged = std::partition_point(demand.areas.begin(), demand.areas.end(),
                                           [&](const AreaDemand& each) { return each.area < wish.area; });
  if (merged == demand.areas.end() || merged->area != wish.area) {
    demand.areas.insert(merged, wish)->variable_rate =
        wish.variable_rate && !wish.every_change && find_area(config, wish.area)->variable_rate;
    return;
  }
  // A slower subscriber drops samples. If the driver skipped repeats too, it could miss the last change.
  merged->variable_rate = merged->variable_rate && wish.variable_rate && merged->rate_hz == wish.rate_hz;
  merged->rate_hz = std::max(merged->rate_hz, wish.rate_hz);
  merged->resolution = std::min(merged->resolution, wish.resolution);
  merged->every_change = merged->every_change || wish.every_change;
}

bool Filter::is_too_early(const Value& event) const {
  if (!last_timestamp_) return false;
  if (event.timestamp_ns < *last_timestamp_) return true;
  if (wish_.rate_hz <= 0 || paced_by_driver_ || event.status != last_status_) return false;
  const double gap_ns = static_cast<double>(event.timestamp_ns) - static_cast<double>(*last_timestamp_);
  return gap_ns * wish_.rate_hz < kEarliestShare * 1e9;
}

const Value* Filter::pass(const Value& event) {
  if (is_too_early(event)) return nullptr;
  const Value* passed = &event;
  if (wish_.resolution > 0 || wish_.variable_rate) {
    if (!copies_) copies_ = std::make_unique<Copies>();
    if (wish_.resolution > 0) {
      Value& rounded = copies_->rounded = event;
      round_items(rounded.floats, wish_.resolution);
      round_items(rounded.int32s, wish_.resolution);
      round_items(rounded.int64s, wish_.resolution);
      passed = &rounded;
    }
    if (wish_.variable_rate) {
      if (last_timestamp_ && same_content(*passed, copies_->last)) return nullptr;
      copies_->last = *passed;
    }
  }
  last_timestamp_ = event.timestamp_ns;
  last_status_ = event.status;
  return passed;
}

}  // namespace carhost::vehicle
