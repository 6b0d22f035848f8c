// Samples, and the figures that are made of them.
#pragma once

#include <carhost/handle.hpp>

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

namespace carhost::bench {

inline double as_us(Duration time) { return static_cast<double>(time.count()) / 1e3; }
inline double as_ms(Duration time) { return as_us(time) / 1e3; }
inline double as_seconds(Duration time) { return as_ms(time) / 1e3; }

class Samples {
 public:
  void add(double sample) { samples_.push_back(sample); }
  std::size_t count() const { return samples_.size(); }
  /// By nearest rank; not a number if there are no samples.
  double percentile(double percent) const {
    if (samples_.empty()) return NAN;
    const auto rank =
        static_cast<std::ptrdiff_t>(std::ceil(percent / 100 * static_cast<double>(samples_.size())));
    const auto place = samples_.begin() + std::max<std::ptrdiff_t>(rank, 1) - 1;
    std::nth_element(samples_.begin(), place, samples_.end());
    return *place;
  }
  double median() const { return percentile(50); }

 private:
  mutable std::vector<double> samples_;
};

/// All that a run has measured, by name. A name ends in its unit.
using Figures = std::map<std::string, Samples>;

struct Effort {
  int rounds;
  Duration slice;  ///< For one contender in one round.
  int swaps;
  int kills;
};

void measure_traffic(const Effort& effort, Figures& figures);
void measure_start(const Effort& effort, Figures& figures);
void measure_live_change(const Effort& effort, Figures& figures);
void measure_health(const Effort& effort, Figures& figures);
void measure_scale(const Effort& effort, Figures& figures);

}  // namespace carhost::bench
