// The zones and displays that the settings declare.
#pragma once

#include "settings.hpp"

#include <carhost/interfaces/occupant_zone.hpp>

namespace carhost::occupant_zone {

enum class Side { LEFT, CENTER, RIGHT, DRIVER, OPPOSITE_DRIVER };

struct ZoneSpec {
  std::int32_t id = 0;
  OccupantType type = OccupantType::DRIVER;
  int row = 1;
  Side side = Side::DRIVER;
};

struct DisplaySpec {
  std::optional<std::int32_t> port;
  std::string unique_id;
  DisplayType type = DisplayType::MAIN;
  std::int32_t zone = 0;
  std::vector<InputType> input_types;
};

struct Layout {
  std::vector<ZoneSpec> zones;  ///< By id.
  std::vector<DisplaySpec> displays;

  /// These borrow, and give null if there is no match.
  const ZoneSpec* zone(std::int32_t id) const;
  const ZoneSpec* driver() const;
  const DisplaySpec* display(std::int32_t port, const std::string& unique_id) const;
  /// The zone that an unmapped default display belongs to.
  std::int32_t default_zone() const { return driver() != nullptr ? driver()->id : 0; }
};

Result<Layout> read_layout(const Settings& settings);
std::int32_t seat_of(const ZoneSpec& zone, bool right_hand_drive);

}  // namespace carhost::occupant_zone
