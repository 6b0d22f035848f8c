// The names of properties and areas.
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::vehicle {
namespace {

std::string hex_id(std::int32_t number, int digits = 1) {
  return hex(static_cast<std::uint32_t>(number), digits);
}

std::vector<Enumerator> area_bits(std::int32_t property) {
  switch (area_type_of(property)) {
    case AreaType::WINDOW:
      return enumerators("VehicleAreaWindow");
    case AreaType::MIRROR:
      return enumerators("VehicleAreaMirror");
    case AreaType::SEAT:
      return enumerators("VehicleAreaSeat");
    case AreaType::DOOR:
      return enumerators("VehicleAreaDoor");
    case AreaType::WHEEL:
      return enumerators("VehicleAreaWheel");
    default:
      return {};
  }
}

/// Android's shorthands, such as SEAT_1_LEFT and HVAC_LEFT, where they are of the property's area type.
std::optional<std::int32_t> area_shorthand(std::int32_t property, const std::string& name) {
  const AreaType type = area_type_of(property);
  const bool fits = name.starts_with(cat(type, '_')) || (type == AreaType::SEAT && name.starts_with("HVAC_"));
  return fits ? enumerator_value("Constants", name) : std::nullopt;
}

std::optional<std::int32_t> parse_32_bits(std::string_view text) {
  const auto number = parse_integer(text);
  if (!number || *number < INT32_MIN || *number > UINT32_MAX) return {};
  return static_cast<std::int32_t>(*number);
}

template <class Field>
std::string name_or_hex(Field field) {
  return name_of(field).empty() ? "undefined " + hex(static_cast<std::uint64_t>(field)) : cat(field);
}

/// Ids that differ only in one field are the usual mistake, so the serial weighs most.
const Config* nearest_config(std::int32_t property, const std::vector<Config>& known) {
  const auto distance = [&](const Config& each) {
    const std::int32_t id = each.property;
    const int fields = int{group_of(id) != group_of(property)} + int{type_of(id) != type_of(property)} +
                       int{area_type_of(id) != area_type_of(property)};
    return std::pair(std::abs((id & 0xFFFF) - (property & 0xFFFF)), fields);
  };
  const auto found = std::min_element(
      known.begin(), known.end(),
      [&](const Config& left, const Config& right) { return distance(left) < distance(right); });
  return found == known.end() ? nullptr : &*found;
}

}  // namespace

std::string_view name_of(Group group) {
  switch (group) {
    case Group::SYSTEM:
      return "SYSTEM";
    case Group::VENDOR:
      return "VENDOR";
    case Group::BACKPORTED:
      return "BACKPORTED";
  }
  return {};
}

std::string_view name_of(AreaType area_type) {
  switch (area_type) {
    case AreaType::GLOBAL:
      return "GLOBAL";
    case AreaType::WINDOW:
      return "WINDOW";
    case AreaType::MIRROR:
      return "MIRROR";
    case AreaType::SEAT:
      return "SEAT";
    case AreaType::DOOR:
      return "DOOR";
    case AreaType::WHEEL:
      return "WHEEL";
    case AreaType::VENDOR:
      return "VENDOR";
  }
  return {};
}

std::string_view name_of(Type type) {
  switch (type) {
    case Type::STRING:
      return "STRING";
    case Type::BOOLEAN:
      return "BOOLEAN";
    case Type::INT32:
      return "INT32";
    case Type::INT32_VEC:
      return "INT32_VEC";
    case Type::INT64:
      return "INT64";
    case Type::INT64_VEC:
      return "INT64_VEC";
    case Type::FLOAT:
      return "FLOAT";
    case Type::FLOAT_VEC:
      return "FLOAT_VEC";
    case Type::BYTES:
      return "BYTES";
    case Type::MIXED:
      return "MIXED";
  }
  return {};
}

std::string property_name(std::int32_t property) {
  const auto standard = find_standard(property);
  return standard ? std::string(standard->name) : hex_id(property, 8);
}

std::string property_name(const Config& config) {
  return config.name.empty() ? property_name(config.property) : config.name;
}

std::string area_name(std::int32_t property, std::int32_t area) {
  if (area == 0) return is_global(property) ? "GLOBAL" : "0";
  std::vector<std::string> names;
  for (const Enumerator& bit : area_bits(property)) {
    if ((area & bit.value) == 0) continue;
    names.emplace_back(bit.name);
    area &= ~bit.value;
  }
  if (area != 0) names.push_back(hex_id(area));
  return join(names, "|");
}

std::string address_name(std::int32_t property, std::int32_t area) {
  return area == 0 ? property_name(property)
                   : cat(property_name(property), " in ", area_name(property, area));
}

Error unknown_property(std::int32_t property, const std::vector<Config>& known) {
  const auto standard = find_standard(property);
  std::string message = cat(
      "this vehicle has no property ", hex_id(property, 8), " (", standard ? cat(standard->name, ": ") : "",
      "group ", name_or_hex(group_of(property)), ", area type ", name_or_hex(area_type_of(property)),
      ", type ", name_or_hex(type_of(property)), ", serial ", hex_id(property & 0xFFFF, 4), ")");
  if (const Config* near = nearest_config(property, known)) {
    message += cat("; the nearest is ", property_name(*near));
    if (property_name(*near) != hex_id(near->property, 8))
      message += cat(" (", hex_id(near->property, 8), ")");
  }
  return {Code::NOT_FOUND, message, static_cast<std::int32_t>(StatusCode::INVALID_ARG)};
}

Result<std::int32_t> parse_property(std::string_view text, const std::vector<Config>& known) {
  if (const auto number = parse_32_bits(text)) return *number;
  if (const auto standard = find_standard(text)) return standard->id;
  std::vector<std::string> names;
  for (const Config& config : known) {
    names.push_back(property_name(config));
    if (equal_ignoring_case(names.back(), text)) return config.property;
  }
  if (known.empty()) {
    for (const StandardProperty& each : standard_properties()) names.emplace_back(each.name);
  }
  const std::string word = to_upper(text);
  const std::string hint = did_you_mean(word, names);
  return not_found("no property is called '", text, "'",
                   hint.empty() ? "; the nearest is " + nearest(word, names) : hint);
}

Result<std::int32_t> parse_area(std::int32_t property, std::string_view text) {
  if (equal_ignoring_case(text, "global")) return 0;
  std::string joined = to_upper(text);
  std::replace(joined.begin(), joined.end(), '+', '|');
  const std::vector<std::string> words = split(joined, '|');
  if (words.empty()) return invalid_argument("the area is empty");

  std::int32_t area = 0;
  for (const std::string& word : words) {
    std::optional<std::int32_t> bits = parse_32_bits(word);
    if (!bits) bits = area_shorthand(property, word);
    std::vector<std::string_view> names;
    for (const Enumerator& bit : area_bits(property)) {
      if (bit.name == word) bits = bit.value;
      if (bit.value != 0) names.push_back(bit.name);
    }
    if (!bits) {
      return invalid_argument("'", word, "' is no area of ", property_name(property), ", whose area type is ",
                              area_type_of(property), "; give a number", names.empty() ? "" : ", or ",
                              join(names));
    }
    area |= *bits;
  }
  return area;
}

}  // namespace carhost::vehicle
