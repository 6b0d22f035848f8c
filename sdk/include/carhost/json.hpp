#pragma once

#include <carhost/text.hpp>

#include <initializer_list>
#include <utility>

namespace carhost {

/// The text of a JSON value, for programs that only write JSON and need not compile a parser. A plain value.
/// Bytes that are not UTF-8 become U+FFFD, and a number that is not finite becomes null.
class Json {
 public:
  using Member = std::pair<std::string, Json>;

  /// null
  Json() = default;
  /// Text, a number, a boolean, an enum by its name, or an optional or vector of these.
  template <class T>
  Json(const T& value) {
    if constexpr (std::is_convertible_v<const T&, std::string_view>) {
      text_ = quoted(value);
    } else if constexpr (std::is_enum_v<T>) {
      text_ = name_of(value).empty() ? cat(value) : quoted(cat(value));
    } else if constexpr (std::is_floating_point_v<T>) {
      if (__builtin_isfinite(value)) text_ = cat(value);
    } else if constexpr (std::is_integral_v<T>) {
      text_ = cat(value);
    } else if constexpr (requires { value.has_value(); }) {
      if (value) *this = Json(*value);
    } else {
      text_ = cat('[', join(std::vector<Json>(value.begin(), value.end()), ","), ']');
    }
  }

  static Json object(const std::vector<Member>& members);
  /// Text that is JSON already.
  static Json verbatim(std::string text);

  friend const std::string& to_text(const Json& json) { return json.text_; }

 private:
  static std::string quoted(std::string_view text);

  std::string text_ = "null";
};

}  // namespace carhost
