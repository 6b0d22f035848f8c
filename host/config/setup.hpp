#pragma once

#include "config/features.hpp"
#include "config/grants.hpp"
#include "config/plan.hpp"

namespace carhost::config {

struct Sources {
  std::vector<std::string> manifests;
  std::string built_in_folder;
  std::vector<std::string> plugin_folders;
};

/// All that the files say: manifests, installed plugins and keys, checked against each other.
struct Setup {
  Manifest manifest;
  Catalog catalog;
  Grants grants;
  Trust trust;
  /// Names that no installed plugin has. They fail a check, but do not stop a car.
  std::vector<std::string> unknown_names;
};

/// Fails for a bad manifest.
Result<Setup> load_setup(const Sources& sources);

/// What has been decided on the running car, on top of the files.
struct Overrides {
  Choices choices;
  feature_veto::Veto veto;
  Swaps swaps;
  std::map<std::string, std::string> quarantine;  ///< The reason, by plugin id.
};

/// Makes plans. It reads a plugin's files once for each `Package`.
class Planning {
 public:
  Plan plan(const Setup& setup, const Overrides& overrides);

 private:
  Result<Launch> prepare(const Role& role, const Setup& setup, const Overrides& overrides);

  ImageMaker maker_;
  std::map<const Package*, ImagePtr> images_;
};

/// A line for each granted permission that nothing in the plan checks.
std::vector<std::string> unknown_permissions(const Setup& setup, const Plan& plan);

/// Fails if the manifest requires a plugin for which `outcome` gives an error.
Status check_required(const Setup& setup, const Plan& plan, const Callback<Status(const Step&)>& outcome);

}  // namespace carhost::config
