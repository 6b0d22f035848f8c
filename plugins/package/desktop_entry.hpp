// freedesktop.org's desktop entries.
#pragma once

#include <carhost/result.hpp>

namespace carhost::package {

inline constexpr const char* kMainActivity = "main";

/// The entry's own group, or one of its actions.
struct EntryPoint {
  std::string name;
  std::string title;
  std::string app_id;
  std::vector<std::string> command;
  bool declares_optimised = false;
  std::vector<std::string> regions;
  bool operator==(const EntryPoint&) const = default;
};

enum class Origin { SYSTEM, ALLOWED_SOURCE, OTHER };

struct App {
  std::string id;
  std::string path;
  Origin origin = Origin::OTHER;
  std::string exec;
  std::string folder;
  std::int64_t version = 0;
  bool is_template = false;
  /// "main" first. None if the entry is hidden, or is no application.
  std::vector<EntryPoint> activities;
  bool operator==(const App&) const = default;
};

/// Errors name the path and the line.
Result<App> parse_desktop_entry(std::string_view text, const std::string& id, const std::string& path);

}  // namespace carhost::package
