// Values as words and as JSON.
#include <carhost/vehicle/standard.hpp>
#include <carhost/vehicle/text.hpp>

#include <cfloat>
#include <cmath>

namespace carhost::vehicle {
namespace {

Result<std::int32_t> parse_boolean(std::string_view word) {
  for (const char* yes : {"true", "on", "1"}) {
    if (equal_ignoring_case(word, yes)) return 1;
  }
  for (const char* no : {"false", "off", "0"}) {
    if (equal_ignoring_case(word, no)) return 0;
  }
  return invalid_argument("'", word, "' is neither true nor false");
}

Result<std::int32_t> parse_int32(std::string_view word, const std::vector<Enumerator>& named) {
  if (const auto number = parse_integer(word)) {
    const std::int64_t max = to_upper(word).starts_with("0X") ? UINT32_MAX : INT32_MAX;
    if (*number < INT32_MIN || *number > max) return invalid_argument(word, " does not fit in 32 bits");
    return static_cast<std::int32_t>(*number);
  }
  std::vector<std::string_view> names;
  std::vector<std::int32_t> by_ending;
  for (const Enumerator& each : named) {
    if (equal_ignoring_case(each.name, word)) return each.value;
    if (to_upper(each.name).ends_with('_' + to_upper(word))) by_ending.push_back(each.value);
    names.push_back(each.name);
  }
  if (by_ending.size() == 1) return by_ending[0];
  return invalid_argument("'", word, "' is no whole number", names.empty() ? "" : ", nor one of ",
                          join(names));
}

Status append_hex_bytes(std::string_view word, std::vector<std::uint8_t>& bytes) {
  const std::string_view digits = word.substr(to_upper(word).starts_with("0X") ? 2 : 0);
  for (std::size_t i = 0; i < digits.size(); i += 2) {
    const auto byte = i + 1 < digits.size() ? parse_integer(cat("0x", digits.substr(i, 2))) : std::nullopt;
    if (!byte || *byte < 0) return invalid_argument("'", word, "' is not bytes in hex, such as 0a1bff");
    bytes.push_back(static_cast<std::uint8_t>(*byte));
  }
  return {};
}

Status append_item(Value& value, Type type, std::string_view word) {
  if (type == Type::STRING) {
    value.text += cat(value.text.empty() ? "" : " ", word);
  } else if (type == Type::BYTES) {
    return append_hex_bytes(word, value.bytes);
  } else if (type == Type::BOOLEAN) {
    value.int32s.push_back(CARHOST_TRY(parse_boolean(word)));
  } else if (type == Type::INT64 || type == Type::INT64_VEC) {
    const auto number = parse_integer(word);
    if (!number) return invalid_argument("'", word, "' is no whole number");
    value.int64s.push_back(*number);
  } else if (type == Type::FLOAT || type == Type::FLOAT_VEC) {
    const auto number = parse_number(word);
    if (!number || std::abs(*number) > FLT_MAX)
      return invalid_argument("'", word, "' is no number that a float holds");
    value.floats.push_back(static_cast<float>(*number));
  } else {
    value.int32s.push_back(CARHOST_TRY(parse_int32(word, enumerators_of(value.property))));
  }
  return {};
}

Status append_mixed_item(Value& value, std::string_view word) {
  constexpr std::pair<std::string_view, Type> kPrefixes[] = {{"int32:", Type::INT32},
                                                             {"int64:", Type::INT64},
                                                             {"float:", Type::FLOAT},
                                                             {"bytes:", Type::BYTES},
                                                             {"text:", Type::STRING}};
  for (const auto& [prefix, type] : kPrefixes) {
    if (word.starts_with(prefix)) return append_item(value, type, word.substr(prefix.size()));
  }
  if (parse_integer(word)) return append_item(value, Type::INT32, word);
  return invalid_argument("'", word, "' needs one of the prefixes int32:, int64:, float:, bytes: and text:");
}

std::string hex_bytes(const std::vector<std::uint8_t>& bytes) {
  std::string digits;
  for (const std::uint8_t byte : bytes) digits += hex(byte, 2).substr(2);
  return digits;
}

std::string format_int32(std::int32_t property, std::int32_t number) {
  if (type_of(property) == Type::BOOLEAN) return cat(number != 0);
  // In these the enum names only the first item.
  const bool is_input = property == prop::HW_ROTARY_INPUT || property == prop::HW_CUSTOM_INPUT;
  for (const Enumerator& each : enumerators_of(property)) {
    if (each.value == number && !is_input) return std::string(each.name);
  }
  return cat(number);
}

template <class T>
Json first_item(const std::vector<T>& items) {
  return items.empty() ? Json() : Json(items[0]);
}

}  // namespace

Result<Value> parse_value(std::int32_t property, std::int32_t area, const std::vector<std::string>& words) {
  const Type type = type_of(property);
  const std::string name = property_name(property);
  if (name_of(type).empty()) return invalid_argument(name, " has no defined value type");
  const bool is_scalar =
      type == Type::BOOLEAN || type == Type::INT32 || type == Type::INT64 || type == Type::FLOAT;
  if (is_scalar && words.size() != 1)
    return invalid_argument(name, " takes one ", type, " value, not ", words.size());

  Value value{property, area};
  for (const std::string& word : words) {
    const Status added =
        type == Type::MIXED ? append_mixed_item(value, word) : append_item(value, type, word);
    if (!added) return added.error().within(name);
  }
  return value;
}

std::string format_value(const Value& value) {
  if (value.status != ValueStatus::AVAILABLE) return cat(value.status);
  const bool mixed = type_of(value.property) == Type::MIXED;
  std::vector<std::string> words;
  for (const std::int32_t item : value.int32s) words.push_back(format_int32(value.property, item));
  for (const std::int64_t item : value.int64s) words.push_back(cat(mixed ? "int64:" : "", item));
  for (const float item : value.floats) words.push_back(cat(mixed ? "float:" : "", item));
  if (!value.bytes.empty()) words.push_back(cat(mixed ? "bytes:" : "", hex_bytes(value.bytes)));
  if (!value.text.empty()) words.push_back(cat(mixed ? "text:" : "", value.text));
  return join(words, " ");
}

Json payload_json(const Value& value) {
  if (value.status != ValueStatus::AVAILABLE) return {};
  switch (type_of(value.property)) {
    case Type::STRING:
      return value.text;
    case Type::BOOLEAN:
      return value.int32s.empty() ? Json() : Json(value.int32s[0] != 0);
    case Type::INT32:
      return first_item(value.int32s);
    case Type::INT64:
      return first_item(value.int64s);
    case Type::FLOAT:
      return first_item(value.floats);
    case Type::INT32_VEC:
      return value.int32s;
    case Type::INT64_VEC:
      return value.int64s;
    case Type::FLOAT_VEC:
      return value.floats;
    case Type::BYTES:
      return value.bytes;
    default:
      return Json::object({{"int32s", value.int32s},
                           {"int64s", value.int64s},
                           {"floats", value.floats},
                           {"bytes", value.bytes},
                           {"text", value.text}});
  }
}

std::string to_text(const Value& value) {
  return cat(address_name(value.property, value.area), " = ", format_value(value));
}

}  // namespace carhost::vehicle
