#pragma once

#include <carhost/result.hpp>

#include <map>

namespace carhost::property {

inline constexpr std::string_view kVendorExtension = "CAR_VENDOR_EXTENSION";

/// Rules as `permits` takes them; an empty one is for nobody.
struct Permissions {
  std::string read;
  std::string write;
};

/// Reads the (id, read, write) triples of SUPPORT_CUSTOMIZE_VENDOR_PERMISSION. The first for an id wins.
Result<std::map<std::int32_t, Permissions>> parse_vendor_permissions(
    const std::vector<std::int32_t>& triples);

}  // namespace carhost::property
