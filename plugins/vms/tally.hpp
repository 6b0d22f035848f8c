#pragma once

#include "availability.hpp"

#include <carhost/interfaces/stats.hpp>

namespace carhost::vms {

/// Counts for the `stats` service. It reports in batches, one at a time.
class Tally : Pinned {
 public:
  explicit Tally(Context& context) : context_(context) {}

  void count(std::int64_t uid, std::uint64_t stats::ClientCounts::*event);
  void count(std::int64_t uid, const Layer& layer, stats::Volume stats::LayerCounts::*fate,
             std::size_t bytes);

 private:
  void report_soon();
  void report();

  Context& context_;
  std::map<std::int64_t, stats::ClientCounts> clients_;
  std::map<std::pair<std::int64_t, Layer>, stats::LayerCounts> layers_;
  bool is_reporting_ = false;
  Handle timer_;
  Tasks reports_;
};

}  // namespace carhost::vms
