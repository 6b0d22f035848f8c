#include "vehicle_rules.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::conformance {
namespace {

using namespace vehicle;

// Each rule gives what is wrong with a normalised config, or nothing.

std::string is_well_formed(const Config& config) { return check_config(config).error().message; }

std::string has_defined_id(const Config& config) {
  if (group_of(config.property) != Group::SYSTEM || find_standard(config.property)) return {};
  for (const StandardProperty& standard : standard_properties()) {
    if (make_id(Group::SYSTEM, area_type_of(standard.id), type_of(config.property),
                config.property & 0xFFFF) == standard.id) {
      return cat("has the area type ", area_type_of(config.property), ", but ", standard.name, " has ",
                 area_type_of(standard.id));
    }
  }
  return "is in the SYSTEM group, but is no standard property";
}

std::string has_standard_access(const Config& config) {
  const auto standard = find_standard(config.property);
  if (!standard) return {};
  for (const AreaConfig& area : config.areas) {
    if (area.access == standard->access || (standard->may_be_read_only && area.access == Access::READ))
      continue;
    return cat("has the access ", area.access, ", not ", standard->access);
  }
  return {};
}

std::string has_standard_change_mode(const Config& config) {
  const auto standard = find_standard(config.property);
  if (!standard || standard->change_mode == config.change_mode) return {};
  return cat("is ", config.change_mode, ", not ", standard->change_mode);
}

std::string has_shared_access(const Config& config) {
  auto shared = static_cast<unsigned>(Access::READ_WRITE);
  for (const AreaConfig& area : config.areas) shared &= static_cast<unsigned>(area.access);
  if (static_cast<Access>(shared) == config.access) return {};
  return cat("has the access ", config.access, ", but its areas share ", static_cast<Access>(shared));
}

std::string has_distinct_areas(const Config& config) {
  if (area_type_of(config.property) == AreaType::VENDOR) return {};
  std::int32_t taken = 0;
  for (const AreaConfig& area : config.areas) {
    if (is_global(config.property) && area.area != 0) return cat("is global, but has the area ", area.area);
    if ((taken & area.area) != 0)
      return cat("has ", area_name(config.property, taken & area.area), " in two areas");
    taken |= area.area;
  }
  return {};
}

struct ConfigRule {
  const char* name;
  const char* meaning;
  std::string (*fault_of)(const Config&);
};

constexpr ConfigRule kConfigRules[] = {
    {"well-formed", "ids, ranges and rates make sense", is_well_formed},
    {"defined-ids", "every system property is a standard one, with its area type", has_defined_id},
    {"standard-access", "standard properties have their access", has_standard_access},
    {"standard-change-mode", "standard properties have their change mode", has_standard_change_mode},
    {"shared-access", "a property's access is what all its areas share", has_shared_access},
    {"distinct-areas", "areas do not overlap, and a global property has only area 0", has_distinct_areas},
};

}  // namespace

std::vector<Verdict> judge_configs(const std::vector<Config>& configs) {
  std::vector<Verdict> verdicts{{"unique-ids", "no property is declared twice"}};
  std::map<std::int32_t, int> declarations;
  for (const Config& config : configs) {
    if (++declarations[config.property] == 2) verdicts.front().faults.push_back(property_name(config));
  }
  for (const ConfigRule& rule : kConfigRules) {
    verdicts.push_back({rule.name, rule.meaning});
    for (Config config : configs) {
      normalize(config);
      const std::string fault = rule.fault_of(config);
      const std::string name = property_name(config);
      if (!fault.empty())
        verdicts.back().faults.push_back(fault.starts_with(name) ? fault : cat(name, ' ', fault));
    }
  }
  return verdicts;
}

}  // namespace carhost::conformance
