#pragma once

#include <carhost/interfaces/watchdog.hpp>

#include <array>

namespace carhost::watchdog {

/// One of the three budgets.
using Budget = std::int64_t Budgets::*;
inline constexpr std::array<Budget, 3> kBudgets = {&Budgets::foreground, &Budgets::background,
                                                   &Budgets::garage};
inline constexpr std::int64_t kUnlimited = INT64_MAX;

/// Without what its component may not set, and without thresholds that are to be skipped. Fails if it is
/// faulty.
Result<OveruseConfiguration> checked(OveruseConfiguration configuration);

/// Which thresholds apply to a package, and whether it may be ended.
class BudgetRules {
 public:
  /// `apps` are the packages that the settings name. Any other is a native program.
  explicit BudgetRules(std::map<std::string, Component> apps = {}) : apps_(std::move(apps)) {}

  /// Replaces the configurations of the components that it names, all or none.
  Status update(const OveruseConfigurations& update);
  OveruseConfigurations configurations() const;

  bool is_app(const std::string& package) const { return apps_.contains(package); }
  Component component_of(const std::string& package) const;
  Budgets thresholds_of(const std::string& package) const;
  bool is_safe_to_kill(const std::string& package) const;
  const std::vector<AlertThreshold>& alerts() const { return of(Component::SYSTEM).alerts; }

 private:
  /// An empty one if the component has none.
  const OveruseConfiguration& of(Component component) const {
    return configurations_.at(static_cast<std::size_t>(component));
  }
  Category category_of(const std::string& package) const;

  std::map<std::string, Component> apps_;
  std::array<OveruseConfiguration, 4> configurations_;
};

}  // namespace carhost::watchdog
