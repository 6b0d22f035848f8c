#include "layout.hpp"

#include <algorithm>
#include <limits>

namespace carhost::occupant_zone {
namespace {

using Fields = std::map<std::string, std::string>;

/// Unlike `split`, it neither trims nor skips.
std::vector<std::string> pieces_of(const std::string& text, char separator) {
  std::vector<std::string> pieces(1);
  for (const char each : text) {
    if (each == separator) {
      pieces.emplace_back();
    } else {
      pieces.back() += each;
    }
  }
  return pieces;
}

Result<Fields> fields_of(const std::string& item, const std::vector<std::string>& keys) {
  Fields fields;
  for (const std::string& piece : pieces_of(item, ',')) {
    const auto pair = pieces_of(piece, '=');
    if (pair.size() != 2) return invalid_argument("'", piece, "' is not key=value");
    if (!contains(keys, pair[0]))
      return invalid_argument("unknown key '", pair[0], "'", did_you_mean(pair[0], keys));
    if (!fields.emplace(pair[0], pair[1]).second) return invalid_argument(pair[0], " is given twice");
  }
  return fields;
}

Result<std::int32_t> number_at(Fields& fields, const std::string& key, int min,
                               int max = std::numeric_limits<std::int32_t>::max()) {
  if (!fields.contains(key)) return invalid_argument(key, " is missing");
  const auto number = parse_integer(fields[key]);
  if (!number || *number < min || *number > max) {
    return invalid_argument(key, " is a number from ", min, " to ", max, ", not '", fields[key], "'");
  }
  return static_cast<std::int32_t>(*number);
}

Result<int> choice_at(Fields& fields, const std::string& key, const std::vector<std::string>& choices) {
  if (!fields.contains(key)) return invalid_argument(key, " is missing");
  const auto found = std::ranges::find(choices, fields[key]);
  if (found == choices.end())
    return invalid_argument(key, " is one of ", join(choices), ", not '", fields[key], "'");
  return static_cast<int>(found - choices.begin());
}

Result<std::vector<InputType>> input_types_of(const std::string& text) {
  const InputType known[] = {
      InputType::ROTARY_NAVIGATION, InputType::ROTARY_VOLUME,        InputType::DPAD_KEYS,
      InputType::NAVIGATE_KEYS,     InputType::SYSTEM_NAVIGATE_KEYS, InputType::CUSTOM_INPUT_EVENT,
      InputType::TOUCH_SCREEN};
  std::vector<InputType> types;
  if (text == "NONE") return types;
  for (const std::string& name : pieces_of(text, '|')) {
    const auto* found =
        std::ranges::find_if(known, [&name](InputType type) { return name_of(type) == name; });
    if (found == std::end(known)) {
      return invalid_argument("inputTypes is NONE alone, or some of ", join(known), "; not '", name, "'");
    }
    types.push_back(*found);
  }
  return types;
}

Status add_zone(Layout& layout, Result<Fields> given) {
  Fields fields = CARHOST_TRY(std::move(given));
  fields.try_emplace("seatSide", "left");
  ZoneSpec zone;
  zone.id = CARHOST_TRY(number_at(fields, "occupantZoneId", 0));
  zone.type = static_cast<OccupantType>(
      CARHOST_TRY(choice_at(fields, "occupantType", {"DRIVER", "FRONT_PASSENGER", "REAR_PASSENGER"})));
  zone.row = CARHOST_TRY(number_at(fields, "seatRow", 1, 3));
  zone.side = static_cast<Side>(
      CARHOST_TRY(choice_at(fields, "seatSide", {"left", "center", "right", "driver", "oppositeDriver"})));
  if (layout.zone(zone.id) != nullptr) return invalid_argument("zone ", zone.id, " is declared twice");
  if (zone.type == OccupantType::DRIVER && layout.driver() != nullptr)
    return invalid_argument("it is a second driver");
  layout.zones.push_back(zone);
  return {};
}

Status add_display(Layout& layout, Result<Fields> given) {
  Fields fields = CARHOST_TRY(std::move(given));
  DisplaySpec display;
  if (fields.contains("displayPort")) {
    display.port = CARHOST_TRY(number_at(fields, "displayPort", 0, 255));
  } else {
    display.unique_id = fields["displayUniqueId"];
    if (display.unique_id.empty()) return invalid_argument("it has neither a port nor a unique id");
  }
  display.type = static_cast<DisplayType>(
      1 + CARHOST_TRY(
              choice_at(fields, "displayType", {"MAIN", "INSTRUMENT_CLUSTER", "HUD", "INPUT", "AUXILIARY"})));
  display.zone = CARHOST_TRY(number_at(fields, "occupantZoneId", 0));
  if (fields.contains("inputTypes")) display.input_types = CARHOST_TRY(input_types_of(fields["inputTypes"]));
  if (layout.zone(display.zone) == nullptr) return invalid_argument("there is no zone ", display.zone);
  if (layout.display(display.port.value_or(-1), display.unique_id) != nullptr) {
    return invalid_argument("that display is mapped twice");
  }
  if (display.port == 0 && layout.driver() != nullptr && layout.driver()->id != display.zone) {
    return invalid_argument("the default display belongs to the driver's zone");
  }
  layout.displays.push_back(std::move(display));
  return {};
}

Status at(const Status& status, std::string_view where) {
  return status ? status : status.error().within(where);
}

}  // namespace

const ZoneSpec* Layout::zone(std::int32_t id) const {
  const auto found = std::ranges::find(zones, id, &ZoneSpec::id);
  return found == zones.end() ? nullptr : &*found;
}

const ZoneSpec* Layout::driver() const {
  const auto found = std::ranges::find(zones, OccupantType::DRIVER, &ZoneSpec::type);
  return found == zones.end() ? nullptr : &*found;
}

const DisplaySpec* Layout::display(std::int32_t port, const std::string& unique_id) const {
  const DisplaySpec* by_id = nullptr;
  for (const DisplaySpec& each : displays) {
    if (each.port == port) return &each;
    if (!each.port && each.unique_id == unique_id) by_id = &each;
  }
  return by_id;
}

Result<Layout> read_layout(const Settings& settings) {
  Layout layout;
  for (const std::string& item : settings.occupant_zones) {
    const auto fields = fields_of(item, {"occupantZoneId", "occupantType", "seatRow", "seatSide"});
    CARHOST_TRY(at(add_zone(layout, fields), cat("occupant_zones: '", item, "'")));
  }
  for (const auto& zone : settings.zones) {
    const Fields fields{{"occupantZoneId", cat(zone.id)},
                        {"occupantType", zone.type},
                        {"seatRow", cat(zone.row)},
                        {"seatSide", zone.side}};
    CARHOST_TRY(at(add_zone(layout, fields), cat("zones: id ", zone.id)));
  }
  if (layout.zones.empty()) layout.zones.emplace_back();
  std::ranges::sort(layout.zones, {}, &ZoneSpec::id);

  for (const std::string& item : settings.occupant_display_mapping) {
    const auto fields =
        fields_of(item, {"displayPort", "displayUniqueId", "displayType", "occupantZoneId", "inputTypes"});
    CARHOST_TRY(at(add_display(layout, fields), cat("occupant_display_mapping: '", item, "'")));
  }
  for (std::size_t i = 0; i < settings.displays.size(); ++i) {
    const auto& display = settings.displays[i];
    Fields fields{{"displayUniqueId", display.unique_id.value_or("")},
                  {"displayType", display.type},
                  {"occupantZoneId", cat(display.zone)}};
    if (display.port) fields["displayPort"] = cat(*display.port);
    if (!display.input_types.empty()) fields["inputTypes"] = join(display.input_types, "|");
    CARHOST_TRY(at(add_display(layout, fields), cat("displays[", i, "]")));
  }
  return layout;
}

std::int32_t seat_of(const ZoneSpec& zone, bool right_hand_drive) {
  Side side = zone.side;
  if (side == Side::DRIVER || side == Side::OPPOSITE_DRIVER) {
    side = (side == Side::DRIVER) == right_hand_drive ? Side::RIGHT : Side::LEFT;
  }
  return 1 << (4 * (zone.row - 1) + static_cast<int>(side));
}

}  // namespace carhost::occupant_zone
