#pragma once

#include "io_window.hpp"

#include <carhost/procfs.hpp>

namespace carhost::storage_monitoring {

/// Counters for each uid: the kernel's own if it has Android's uid_io, and else summed over the processes.
class IoSource {
 public:
  explicit IoSource(std::string proc_root) : proc_root_(std::move(proc_root)) {}

  /// It blocks. One thread at a time.
  Result<IoReading> read();

 private:
  std::string proc_root_;
  procfs::IoMeter meter_;
  std::map<std::uint32_t, UidIo> summed_;
};

}  // namespace carhost::storage_monitoring
