#pragma once

#include "runtime/execution.hpp"
#include "runtime/toml.hpp"

namespace carhost::runtime {

/// One setting, as a plugin.toml declares it.
struct SettingSpec {
  std::string name;
  std::string type;  ///< Of the value, or of each item of a list.
  bool is_list = false;
  bool is_required = false;
  bool is_secret = false;
  std::optional<Toml> fallback;
  std::optional<Toml> min;
  std::optional<Toml> max;
  std::vector<std::string> choices;
  std::string android;
  std::vector<SettingSpec> fields;
  std::string declared_at;
};

std::vector<SettingSpec> read_setting_specs(const Toml* settings, TomlChecker& checker);

struct ResolvedSettings {
  SettingValues values;
  std::vector<std::string> files;  ///< Every setting of type `file`, which a sandbox must let through.
  bool operator==(const ResolvedSettings&) const = default;
};

/// Checks a [config.ID] table, which may be null, and adds the defaults.
Result<ResolvedSettings> resolve_settings(const std::vector<SettingSpec>& specs, const Toml* given);

/// Checks the defaults alone.
Status check_defaults(const std::vector<SettingSpec>& specs);

}  // namespace carhost::runtime
