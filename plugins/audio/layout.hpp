// The car's zones, groups and devices, as its files describe them.
#pragma once

#include <carhost/audio/rules.hpp>

namespace carhost::audio {

/// In millibels.
struct Range {
  int min = -6000;
  int max = 0;
  int normal = -1200;
  int step = 200;
};

/// Fails unless the default lies within the range, and both lie on a step.
Status check(const Range& range);

struct Device {
  std::string address;
  Range range;
  std::vector<Usage> usages;
};

struct GroupLayout {
  std::string name;
  std::vector<Device> devices;
  /// What the volume is brought within when something starts to play.
  int min_activation_percent = 0;
  int max_activation_percent = 100;
};

struct ConfigLayout {
  std::string name;
  std::vector<GroupLayout> groups;
};

struct ZoneLayout {
  int id = 0;
  std::string name;
  std::optional<int> occupant_zone;
  std::vector<ConfigLayout> configs;
  std::size_t default_config = 0;
  std::vector<std::string> inputs;
};

struct Layout {
  /// By id, so the primary zone is first.
  std::vector<ZoneLayout> zones;
  std::vector<std::string> mirror_devices;
  std::vector<std::string> warnings;
};

/// One zone, with the bus names of Android's reference car.
Layout default_layout();

/// Every error names file, line and cause. `legacy_buses` is for a car_volume_groups.xml.
Result<Layout> read_layout(const std::string& car_file, const std::string& policy_file,
                           const std::vector<std::int64_t>& legacy_buses);

}  // namespace carhost::audio
