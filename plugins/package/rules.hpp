// Whether an activity is distraction optimised.
#pragma once

#include "catalog.hpp"
#include "settings.hpp"

#include <carhost/interfaces/hal.apps.hpp>
#include <carhost/interfaces/package.hpp>

#include <map>

namespace carhost::package {

class Rules {
 public:
  explicit Rules(const Settings& settings);

  /// The scene tells whether a template app has a dialog open.
  Verdict judge(const Name& name, const hal::apps::Scene& scene) const;
  Verdict judge(const hal::apps::Window& window, const hal::apps::Scene& scene) const;
  Verdict judge_service(const std::string& app) const;
  /// The client's policy after a request, without the entries that do not count.
  Result<Policy> changed_policy(const std::string& client, const Policy& request) const;

  /// The activity that shows in place of a blocked one, if it is installed in a system folder.
  std::optional<Name> blocking_activity() const;

  Catalog catalog;
  std::map<std::string, Policy> policies;  ///< By client.
  std::vector<Name> bypasses;
  std::string region;

 private:
  std::optional<Verdict> by_policies(const Name& name) const;
  Verdict by_lists(const Name& name) const;
  bool shows_dialog(const std::string& app, const hal::apps::Scene& scene) const;
  bool counts(const PolicyEntry& entry) const;

  const Settings& settings_;
  std::vector<std::string> allowed_;
  std::vector<std::string> denied_;
};

}  // namespace carhost::package
