// Small text helpers, light enough for every header. Any thread; they fail only by returning nothing.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace carhost {

namespace detail {
void append_number(std::string& out, double number);
void append_number(std::string& out, float number);

template <class T>
void append(std::string& out, const T& part) {
  if constexpr (std::is_convertible_v<const T&, std::string_view>) {
    out += std::string_view(part);
  } else if constexpr (std::is_same_v<T, bool>) {
    out += part ? "true" : "false";
  } else if constexpr (std::is_same_v<T, char>) {
    out += part;
  } else if constexpr (std::is_integral_v<T>) {
    out += std::to_string(part);
  } else if constexpr (std::is_floating_point_v<T>) {
    append_number(out, part);
  } else if constexpr (std::is_enum_v<T>) {
    const std::string_view name = name_of(part);
    out += name.empty() ? std::to_string(static_cast<std::int64_t>(part)) : std::string(name);
  } else {
    out += to_text(part);
  }
}
}  // namespace detail

/// Joins text, numbers, enums that have `name_of`, and anything that has `to_text`.
template <class... Parts>
std::string cat(const Parts&... parts) {
  std::string out;
  (detail::append(out, parts), ...);
  return out;
}

/// The items of a container, with a separator between them.
template <class Items>
std::string join(const Items& items, std::string_view separator = ", ") {
  std::string out;
  bool first = true;
  for (const auto& item : items) {
    if (!first) out += separator;
    first = false;
    detail::append(out, item);
  }
  return out;
}

template <class Items, class Item>
bool contains(const Items& items, const Item& wanted) {
  for (const auto& item : items) {
    if (item == wanted) return true;
  }
  return false;
}

/// "0x1F", with at least `digits` digits.
std::string hex(std::uint64_t number, int digits = 1);

/// Without white space at either end. The result points into `text`.
std::string_view trim(std::string_view text);

/// The trimmed pieces between separators, without the empty ones.
std::vector<std::string> split(std::string_view text, char separator);

/// ASCII letters only.
std::string to_upper(std::string_view text);
bool equal_ignoring_case(std::string_view left, std::string_view right);

/// The whole text as a decimal or 0x number.
std::optional<std::int64_t> parse_integer(std::string_view text);

/// The whole text as a finite number, whatever the locale.
std::optional<double> parse_number(std::string_view text);

/// The candidate with the fewest edits from `word`; empty only if there are no candidates.
std::string nearest(std::string_view word, const std::vector<std::string>& candidates);

/// "; did you mean 'x'?", to append to a message, or nothing if no candidate is close.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace carhost
