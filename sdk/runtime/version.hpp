#pragma once

#include <carhost/text.hpp>

namespace carhost::runtime {

/// Of the ABI or of an interface.
struct Version {
  std::uint32_t major = 0;
  std::uint32_t minor = 0;

  /// "MAJOR.MINOR"
  static std::optional<Version> parse(std::string_view text) {
    const std::size_t dot = text.find('.');
    if (dot == std::string_view::npos || text.find_first_not_of("0123456789.") != std::string_view::npos)
      return std::nullopt;
    const auto major = parse_integer(text.substr(0, dot));
    const auto minor = parse_integer(text.substr(dot + 1));
    if (!major || !minor || *major > UINT16_MAX || *minor > UINT16_MAX) return std::nullopt;
    return Version{static_cast<std::uint32_t>(*major), static_cast<std::uint32_t>(*minor)};
  }

  bool serves(Version wanted) const { return major == wanted.major && minor >= wanted.minor; }
  bool operator==(const Version&) const = default;
};

inline std::string to_text(Version version) { return cat(version.major, '.', version.minor); }

}  // namespace carhost::runtime
