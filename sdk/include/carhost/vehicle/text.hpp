// Properties, areas and values as people type and read them. Any thread. Names go in any letter case, and
// numbers in decimal or with 0x. A function that parses fails with INVALID_ARGUMENT, and says what it takes.
#pragma once

#include <carhost/json.hpp>
#include <carhost/vehicle/catalog.hpp>

namespace carhost::vehicle {

/// Empty for bits that are not defined.
std::string_view name_of(Group group);
std::string_view name_of(AreaType area_type);
std::string_view name_of(Type type);

/// The standard name, or the id in hex.
std::string property_name(std::int32_t property);
/// The config's own name, if it has one.
std::string property_name(const Config& config);
/// "ROW_1_LEFT", "ROW_1_LEFT|ROW_2_LEFT", "GLOBAL", or hex where the bits have no names.
std::string area_name(std::int32_t property, std::int32_t area);
/// "HVAC_FAN_SPEED in ROW_1_LEFT"; only the name for area 0.
std::string address_name(std::int32_t property, std::int32_t area);

/// NOT_FOUND, with the id decoded and the nearest of `known`.
Error unknown_property(std::int32_t property, const std::vector<Config>& known);

/// A number, a standard name, or the name of one of `known`. The property need not be in `known`.
/// Fails with NOT_FOUND and the nearest name.
Result<std::int32_t> parse_property(std::string_view text, const std::vector<Config>& known = {});
/// A number, "global", or names joined by | or +, such as "row_1_left" or "SEAT_1_LEFT".
Result<std::int32_t> parse_area(std::int32_t property, std::string_view text);
/// One word for each item: numbers, enum names ("GEAR_PARK", or "park" where that is unique), true, false,
/// on or off. Bytes are hex. A string is its words with spaces between. A MIXED value takes the prefixes
/// int32:, int64:, float:, bytes: and text:; a word without one is an int32.
Result<Value> parse_value(std::int32_t property, std::int32_t area, const std::vector<std::string>& words);

/// The payload for people, with enums by name; or the status if that is not AVAILABLE.
std::string format_value(const Value& value);
/// The payload: a scalar or string as such, a vector as an array, MIXED as an object; null if not AVAILABLE.
Json payload_json(const Value& value);
/// "HVAC_FAN_SPEED in ROW_1_LEFT = 3", for logs.
std::string to_text(const Value& value);

}  // namespace carhost::vehicle
