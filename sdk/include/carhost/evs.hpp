// The `evs` interface, with what its users need besides. Any thread.
#pragma once

#include <carhost/interfaces/evs.hpp>

namespace carhost::evs {

/// By name in any letter case, or by number. Otherwise INVALID_ARGUMENT.
inline Result<Type> parse_type(std::string_view text) {
  std::vector<std::string> names;
  for (const int number : {0, 1, 2, 3, 4, 5, 6, 7, 1000}) {
    const auto type = static_cast<Type>(number);
    if (equal_ignoring_case(text, name_of(type)) || parse_integer(text) == number) return type;
    names.emplace_back(name_of(type));
  }
  return invalid_argument("'", text, "' is not a camera type", did_you_mean(to_upper(text), names));
}

}  // namespace carhost::evs
