// What sysfs says of the flash chip and its file systems. The functions that read block.
#pragma once

#include "settings.hpp"

#include <carhost/interfaces/storage_monitoring.hpp>
#include <carhost/interfaces/storage_saved.hpp>

namespace carhost::storage_monitoring {

/// From the first source that parses: eMMC, then UFS. The error names each that is there and does not.
Result<Wear> read_wear(const Settings& settings);

Partitions read_partitions(const std::string& sys_root);

/// -1 if either reading is empty, or a partition shrank.
std::int64_t growth_between(const Partitions& before, const Partitions& after);

}  // namespace carhost::storage_monitoring
