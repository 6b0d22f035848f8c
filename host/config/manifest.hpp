#pragma once

#include "runtime/toml.hpp"

#include <carhost/handle.hpp>

#include <map>

namespace carhost::config {

/// A name in a manifest, and its "FILE:LINE".
struct Named {
  std::string name;
  std::string where;
};
const Named* find_named(const std::vector<Named>& list, std::string_view name);

/// What an isolated plugin may do. A list that is absent restricts nothing.
struct Sandbox {
  std::string user;
  std::int64_t memory_limit_mb = 0;
  std::optional<std::vector<std::string>> read_paths;
  std::optional<std::vector<std::string>> write_paths;
  std::optional<std::vector<std::string>> network;

  bool operator==(const Sandbox&) const = default;
  bool is_wanted() const { return *this != Sandbox(); }
};

/// A [plugins.ID] table, over [plugin_defaults].
struct PluginOptions {
  bool is_isolated = false;
  std::string log_level = "info";
  Duration start_timeout = 10s;
  Duration swap_timeout = 5s;  ///< Shorter than a call's deadline, so that waiting calls outlive a rollback.
  Duration stop_timeout = 5s;
  Duration hang_timeout = 5s;
  int max_restarts = 5;
  Duration restart_delay = 100ms;
  Duration stable_after = 30s;
  Sandbox sandbox;

  bool operator==(const PluginOptions&) const = default;
};

struct Grant {
  enum class To { USER, GROUP, PLUGIN };
  To to = To::USER;
  Named holder;
  std::vector<Named> permissions;
};

/// All manifests, layered.
struct Manifest {
  std::vector<std::string> files;  ///< In the order in which they count.
  bool development = false;
  std::string log_level = "info";
  Duration stall_timeout = 10s;
  std::vector<Named> required;
  std::vector<Named> trusted_keys;  ///< Paths.
  std::vector<Named> allowed;
  std::vector<Named> disabled;
  std::string allowed_at;  ///< Empty if no manifest has the list.
  std::map<std::string, std::vector<Named>> hal;
  std::map<std::string, Named> services;
  PluginOptions plugin_defaults;
  std::map<std::string, PluginOptions> plugins;
  std::vector<Named> configured;  ///< The ids under [plugins] and [config].
  runtime::Toml config;
  std::vector<Grant> grants;
  runtime::Toml merged;  ///< Every key that counts, to show to people.

  /// A replacement with no table of its own takes that of the plugin whose place it takes.
  const PluginOptions& options_for(const std::string& id, const std::string& service) const;
};

/// Checks each layer, and lays them over each other.
Result<Manifest> make_manifest(const std::vector<runtime::Toml>& layers);

/// Reads files, and the *.toml of folders in name order, each after what it includes.
Result<Manifest> load_manifest(const std::vector<std::string>& paths);

}  // namespace carhost::config
