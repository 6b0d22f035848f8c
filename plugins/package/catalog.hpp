// The installed apps.
#pragma once

#include "desktop_entry.hpp"

#include <carhost/fd.hpp>

namespace carhost::package {

/// "APP/ACTIVITY".
struct Name {
  std::string app;
  std::string activity;

  /// "APP" alone is its main activity.
  static Name of(const std::string& text);
  bool operator==(const Name&) const = default;
};
inline std::string to_text(const Name& name) { return cat(name.app, '/', name.activity); }

struct Catalog {
  std::vector<App> apps;  ///< The most trusted first.
  std::vector<std::string> faults;

  /// These borrow, and give null if there is no match.
  const App* find(const std::string& id) const;
  const EntryPoint* find(const Name& name) const;
  /// What a window with this app id is.
  std::optional<Name> match(const std::string& app_id) const;
  bool operator==(const Catalog&) const = default;
};

struct Folder {
  std::string path;
  Origin origin = Origin::OTHER;
};

/// It blocks. Each folder is added to the inotify descriptor before it is read.
Catalog read_catalog(const std::vector<Folder>& folders, const Fd& inotify);

}  // namespace carhost::package
