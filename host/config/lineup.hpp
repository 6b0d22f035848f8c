#pragma once

#include "config/catalog.hpp"
#include "config/manifest.hpp"

namespace carhost::config {

/// A service or driver, and the plugin that is cast for it.
struct Role {
  std::string name;
  PackagePtr package;  ///< Null if the manifest names a plugin that is not installed.
  /// A replacement keeps the feature of the plugin that it replaces.
  runtime::PluginKind kind = runtime::PluginKind::INTERNAL;
  std::string feature;
  std::vector<std::string> aliases;
  std::vector<std::string> conflicts;
  Status problem;

  std::string id() const { return package ? package->descriptor.id : name; }
};

/// Which plugin serves what, before features are decided.
struct Lineup {
  std::vector<Role> roles;
  /// The roles that serve each interface, in the manifest's order.
  std::map<std::string, std::vector<std::string>> providers;
  std::map<std::string, std::size_t> index;

  const Role* find(const std::string& name) const;
  /// By the service's name, its plugin's id, its feature, or an interface that it alone provides.
  Result<const Role*> find_loosely(const std::string& name) const;
};

/// Plugins that an operator has put in the place of a service, by its name.
using Swaps = std::map<std::string, PackagePtr>;

Lineup make_lineup(const Catalog& catalog, const Manifest& manifest, const Swaps& swaps);

}  // namespace carhost::config
