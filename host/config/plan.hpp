#pragma once

#include "config/image.hpp"
#include "config/lineup.hpp"

#include <set>

namespace carhost::config {

/// All that a plugin is started from. A running plugin is restarted when it changes.
struct Launch {
  ImagePtr image;
  runtime::ResolvedSettings settings;
  PluginOptions options;
  std::string permissions;
  /// Of each interface that the plugin needs or uses.
  std::map<std::string, std::vector<std::string>> providers;
  std::string quarantine;  ///< Why it is isolated against the manifest, if it is.

  /// What has changed since `old`, for people; empty if a restart would change nothing.
  std::string difference_from(const Launch& old) const;
};

struct Step {
  Role role;
  /// Success if it should run. DISABLED and STARTING say that it is switched off or held. UNAVAILABLE says
  /// that something it needs is absent by choice, or has a fault of its own. Any other code is a fault of
  /// this plugin.
  Status verdict;
  std::vector<std::string> needs;  ///< Roles.
  Launch launch;
};

inline bool is_fault(const Status& verdict) {
  return !verdict && verdict.code() != Code::DISABLED && verdict.code() != Code::STARTING &&
         verdict.code() != Code::UNAVAILABLE;
}

struct Plan {
  std::vector<Step> steps;  ///< Each after what it needs.
  std::map<std::string, std::vector<std::string>> providers;
  std::set<std::string> first_roles = {};  ///< They are started ahead of the rest.

  const Step* find(const std::string& name) const;
  /// These roles, and all that they need.
  std::set<std::string> with_needs(std::set<std::string> names) const;
};

struct PlanInputs {
  /// Says DISABLED for a role that is switched off.
  Callback<Status(const Role&)> is_wanted;
  /// Asked only for roles that can run, so that the files of the others are never opened.
  Callback<Result<Launch>(const Role&)> prepare;
};

Plan make_plan(const Lineup& lineup, const PlanInputs& inputs);

}  // namespace carhost::config
