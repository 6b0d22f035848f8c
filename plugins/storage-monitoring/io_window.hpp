#pragma once

#include "settings.hpp"

#include <carhost/interfaces/storage_monitoring.hpp>

#include <set>

namespace carhost::storage_monitoring {

/// Counters since boot.
struct IoReading {
  std::map<std::uint32_t, UidIo> uids;
  std::uint64_t disk_flushes = 0;   ///< In place of the uids' fsyncs, where those are not known.
  std::set<std::uint32_t> running;  ///< The uids that have a process.
};

/// Makes samples of readings, and judges them.
class IoWindow {
 public:
  explicit IoWindow(const Settings& settings) : settings_(settings) {}

  /// The first reading gives the boot's figures, and no sample.
  std::optional<IoStats> take(const IoReading& reading, Duration now);

  IoStats boot() const { return boot_.value_or(IoStats{}); }
  IoStats total() const;
  const std::vector<IoStats>& samples() const { return samples_; }

 private:
  const Settings& settings_;
  std::optional<IoStats> boot_;
  std::map<std::uint32_t, UidIo> totals_;
  std::uint64_t disk_flushes_ = 0;
  Duration last_time_{};
  std::vector<IoStats> samples_;
};

}  // namespace carhost::storage_monitoring
