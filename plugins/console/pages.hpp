// What the console serves over HTTP. None of it says anything about the car.
#pragma once

#include <carhost/result.hpp>

#include <map>

namespace carhost::console {

struct Page {
  std::string type;
  std::string content;
};
/// By the path of their URL.
using Pages = std::map<std::string, Page, std::less<>>;

/// The folder's files, and /catalog.json with the units and enums of the standard properties.
Result<Pages> load_pages(const std::string& folder);

}  // namespace carhost::console
