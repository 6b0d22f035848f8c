#include "budget_rules.hpp"

#include <algorithm>

namespace carhost::watchdog {
namespace {

constexpr int kLongestAlertSeconds = 86400;

bool is_positive(const Budgets& bytes) {
  return bytes.foreground > 0 && bytes.background > 0 && bytes.garage > 0;
}

bool is_vendors(const OveruseConfiguration& vendor, const std::string& package) {
  const auto begins = [&](const std::string& prefix) {
    return !prefix.empty() && package.starts_with(prefix);
  };
  return std::any_of(vendor.vendor_prefixes.begin(), vendor.vendor_prefixes.end(), begins) ||
         std::any_of(vendor.safe_to_kill.begin(), vendor.safe_to_kill.end(), begins) ||
         std::any_of(vendor.package_thresholds.begin(), vendor.package_thresholds.end(),
                     [&](const PackageThreshold& each) { return begins(each.package); });
}

}  // namespace

Result<OveruseConfiguration> checked(OveruseConfiguration configuration) {
  const Component component = configuration.component;
  if (!is_known(component) || component == Component::NONE)
    return invalid_argument("the component is SYSTEM, VENDOR or THIRD_PARTY, not ", component);
  if (!is_positive(configuration.thresholds))
    return invalid_argument("the three thresholds of the component ", component, " must be above 0");
  if (component == Component::THIRD_PARTY) return OveruseConfiguration{component, configuration.thresholds};
  if (component == Component::VENDOR) {
    configuration.alerts.clear();
  } else {
    configuration.vendor_prefixes.clear();
    configuration.category_thresholds.clear();
    if (configuration.alerts.empty())
      return invalid_argument("the component SYSTEM needs an alert threshold");
  }
  for (const AlertThreshold& alert : configuration.alerts) {
    if (alert.duration_s <= 0 || alert.duration_s > kLongestAlertSeconds || alert.bytes_per_s <= 0)
      return invalid_argument("an alert threshold needs a rate above 0, and 1 to ", kLongestAlertSeconds,
                              " seconds");
  }
  std::map<std::string, Category> categories;
  for (const PackageCategory& each : configuration.categories) {
    if (categories.emplace(each.package, each.category).first->second != each.category)
      return invalid_argument("the package '", each.package, "' is in two categories");
  }
  const auto is_skipped = [](const auto& threshold) { return !is_positive(threshold.bytes); };
  std::erase_if(configuration.package_thresholds, is_skipped);
  std::erase_if(configuration.category_thresholds, is_skipped);
  return configuration;
}

Status BudgetRules::update(const OveruseConfigurations& update) {
  auto updated = configurations_;
  std::vector<Component> named;
  for (const OveruseConfiguration& given : update.configurations) {
    OveruseConfiguration configuration = CARHOST_TRY(checked(given));
    if (contains(named, given.component))
      return invalid_argument("the component ", given.component, " comes twice");
    named.push_back(given.component);
    updated.at(static_cast<std::size_t>(given.component)) = std::move(configuration);
  }
  configurations_ = std::move(updated);
  return {};
}

OveruseConfigurations BudgetRules::configurations() const {
  OveruseConfigurations all;
  for (const OveruseConfiguration& each : configurations_) {
    if (each.component != Component::NONE) all.configurations.push_back(each);
  }
  return all;
}

Component BudgetRules::component_of(const std::string& package) const {
  const Component declared = is_app(package) ? apps_.at(package) : Component::SYSTEM;
  return declared == Component::SYSTEM && is_vendors(of(Component::VENDOR), package) ? Component::VENDOR
                                                                                     : declared;
}

Category BudgetRules::category_of(const std::string& package) const {
  for (const Component component : {Component::VENDOR, Component::SYSTEM}) {
    for (const PackageCategory& each : of(component).categories) {
      if (each.package == package) return each.category;
    }
  }
  return Category::NONE;
}

Budgets BudgetRules::thresholds_of(const std::string& package) const {
  // From the widest rule to the narrowest, so that the last to match wins.
  Budgets bytes{kUnlimited, kUnlimited, kUnlimited};
  const OveruseConfiguration& own = of(component_of(package));
  for (const OveruseConfiguration* each : {&of(Component::SYSTEM), &own}) {
    if (each->component != Component::NONE) bytes = each->thresholds;
  }
  const Category category = category_of(package);
  for (const CategoryThreshold& each : of(Component::VENDOR).category_thresholds) {
    if (category != Category::NONE && each.category == category) bytes = each.bytes;
  }
  for (const PackageThreshold& each : own.package_thresholds) {
    if (each.package == package) bytes = each.bytes;
  }
  return bytes;
}

bool BudgetRules::is_safe_to_kill(const std::string& package) const {
  const Component component = component_of(package);
  return is_app(package) &&
         (component == Component::THIRD_PARTY || contains(of(component).safe_to_kill, package) ||
          contains(of(Component::SYSTEM).safe_to_kill, package));
}

}  // namespace carhost::watchdog
