#pragma once

#include "ledger.hpp"

#include <carhost/procfs.hpp>

#include <deque>

namespace carhost::watchdog {

/// Reads what processes and disks have written, and knows whose each process is.
class Collector : Pinned {
 public:
  struct Sighting {
    procfs::ProcessInfo process;
    Writer writer;
    std::int64_t bytes = 0;  ///< Since the collection before.
  };

  Collector(Context& context, const Settings& settings) : context_(context), settings_(settings) {}

  /// Checks the setting `apps`, and gives the component of each.
  Result<std::map<std::string, Component>> read_apps();
  Writer writer_of(const procfs::ProcessInfo& process) const;

  Async<std::vector<procfs::ProcessInfo>> processes();
  /// One at a time. The first finds no bytes, since an earlier run may have counted them.
  Async<std::vector<Sighting>> collect();

  /// Reads the disks, and tells whether they have been written faster than an alert threshold allows.
  bool are_disks_busy(const std::vector<AlertThreshold>& alerts);

 private:
  struct DiskSample {
    Duration time;
    std::uint64_t bytes;
  };

  Context& context_;
  const Settings& settings_;
  std::vector<std::optional<std::uint32_t>> app_uids_;
  procfs::IoMeter meter_;
  bool has_baseline_ = false;
  bool has_told_of_refusal_ = false;
  std::deque<DiskSample> disk_samples_;
};

}  // namespace carhost::watchdog
