#include "rules.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace carhost::uxrestriction {
namespace {

using drivingstate::State;

constexpr float kEndless = std::numeric_limits<float>::infinity();

std::string_view mode_of(const Rule& rule) { return rule.mode.empty() ? kBaselineMode : rule.mode; }
float low(const Rule& rule) { return rule.min_speed.value_or(0); }
float high(const Rule& rule) { return rule.max_speed.value_or(kEndless); }

std::string fault_of(const Rule& rule) {
  if (rule.state == State::UNKNOWN || !is_known(rule.state)) return "a rule is for parked, idling or moving";
  if (rule.flags > static_cast<std::uint32_t>(Flag::FULLY_RESTRICTED))
    return cat("unknown flags in ", rule.flags);
  if (rule.flags != 0 && !rule.requires_distraction_optimization) {
    return "a rule with restrictions must require distraction optimization";
  }
  if (!rule.min_speed && !rule.max_speed) return {};
  if (rule.state != State::MOVING) return cat("only MOVING can have a speed range, not ", rule.state);
  if (!rule.min_speed) return "a maximum speed needs a minimum speed";
  if (low(rule) >= 0 && low(rule) < high(rule)) return {};
  return cat("the speed range from ", low(rule), " to ", high(rule), " is empty or negative");
}

/// Checks the rules of one mode and state against each other. `group` indexes `rules`.
std::optional<Fault> fault_of_group(const std::vector<Rule>& rules, std::vector<std::size_t> group) {
  std::stable_sort(group.begin(), group.end(),
                   [&](std::size_t left, std::size_t right) { return low(rules[left]) < low(rules[right]); });
  const Rule& first = rules[group.front()];
  const auto fault = [&](std::size_t rule, const auto&... cause) {
    return Fault{cat("mode '", mode_of(first), "' ", cause...), {}, rule};
  };
  for (std::size_t i = 1; i < group.size(); ++i) {
    const float end = high(rules[group[i - 1]]);
    const float next = low(rules[group[i]]);
    if (first.state != State::MOVING) return fault(group[i], "has two rules for ", first.state);
    if (next < end) return fault(group[i], "has speed ranges that overlap at ", next);
    if (next > end) return fault(group[i], "has a gap between the speeds ", end, " and ", next);
  }
  if (mode_of(first) != kBaselineMode) return {};
  if (low(first) != 0) return fault(group.front(), "must have a speed range that starts at 0");
  if (high(rules[group.back()]) != kEndless)
    return fault(group.back(), "must end with a range that has no maximum");
  return {};
}

std::optional<Fault> fault_of(const Mapping& mapping) {
  if (const Status named = check_display(mapping.display); !named) return Fault{named.error().message};
  if (std::min({mapping.max_string_length, mapping.max_content_items, mapping.max_content_depth}) < 0) {
    return Fault{"a limit on length, items or depth is negative"};
  }
  std::map<std::pair<std::string_view, State>, std::vector<std::size_t>> groups;
  for (std::size_t i = 0; i < mapping.rules.size(); ++i) {
    const Rule& rule = mapping.rules[i];
    if (const std::string cause = fault_of(rule); !cause.empty()) return Fault{cause, {}, i};
    groups[{mode_of(rule), rule.state}].push_back(i);
  }
  for (const auto& group : groups) {
    if (auto fault = fault_of_group(mapping.rules, group.second)) return fault;
  }
  return {};
}

bool names(const Display& name, const Display& display) {
  return name.port ? name.port == display.port
                   : name.zone && name.zone == display.zone && name.type == display.type;
}

const Mapping* mapping_for(const Configuration& configuration, const Layout& layout, Display display) {
  const bool is_driver_main = display == Display{} || names(display, layout.driver_main);
  if (is_driver_main) display = layout.driver_main;
  for (const Display& other : layout.others) {
    if (names(display, other)) display = other;
  }
  const Mapping* found = nullptr;
  for (const Mapping& mapping : configuration.mappings) {
    const bool applies = mapping.display == Display{} ? is_driver_main : names(mapping.display, display);
    // A port is the more exact name, so it wins over a zone.
    if (applies && (found == nullptr || mapping.display.port)) found = &mapping;
  }
  return found;
}

const Rule* rule_for(const Mapping& mapping, std::string_view mode, State state, float speed) {
  for (const Rule& rule : mapping.rules) {
    if (mode_of(rule) == mode && rule.state == state && speed >= low(rule) && speed < high(rule))
      return &rule;
  }
  return nullptr;
}

}  // namespace

std::string to_text(const Display& display) {
  if (display.port) return cat("port ", *display.port);
  if (display.zone && display.type) return cat("zone ", *display.zone, " type ", *display.type);
  return "the driver's main display";
}

Status check_display(const Display& display) {
  if (display.port && (display.zone || display.type)) {
    return invalid_argument("a display is named by its port, or by its zone and type, not by both");
  }
  if (display.zone.has_value() != display.type.has_value()) {
    return invalid_argument("a display's zone and type must be given together");
  }
  if (display.port && (*display.port < 0 || *display.port > 255)) {
    return invalid_argument("the port ", *display.port, " is not from 0 to 255");
  }
  if (display.zone.value_or(0) < 0 || display.type.value_or(1) < 1) {
    return invalid_argument("zones start at 0, and display types at 1");
  }
  return {};
}

std::optional<Fault> find_fault(const Configuration& configuration) {
  const std::vector<Mapping>& mappings = configuration.mappings;
  if (mappings.empty()) return Fault{"there is no mapping"};
  for (std::size_t i = 0; i < mappings.size(); ++i) {
    if (auto fault = fault_of(mappings[i])) return Fault{fault->cause, i, fault->rule};
    const Display& display = mappings[i].display;
    if (mappings.size() > 1 && display == Display{})
      return Fault{"each of several mappings must name its display", i};
    for (std::size_t earlier = 0; earlier < i; ++earlier) {
      if (mappings[earlier].display == display) return Fault{cat(display, " has two mappings"), i};
    }
  }
  return {};
}

bool uses_speed(const Configuration& configuration) {
  for (const Mapping& mapping : configuration.mappings) {
    for (const Rule& rule : mapping.rules) {
      if (low(rule) != 0 || high(rule) != kEndless) return true;
    }
  }
  return false;
}

Restrictions restrictions_for(const Configuration& configuration, const Layout& layout,
                              const Display& display, const Situation& situation) {
  Restrictions result;
  const Mapping* mapping = mapping_for(configuration, layout, display);
  if (mapping == nullptr) return {.unmapped = true};
  result.max_string_length = mapping->max_string_length;
  result.max_content_items = mapping->max_content_items;
  result.max_content_depth = mapping->max_content_depth;

  // A speed that is not known selects the top range.
  const bool has_speed = situation.speed && std::isfinite(*situation.speed);
  const float speed = has_speed ? std::abs(*situation.speed) : std::numeric_limits<float>::max();
  const Rule* rule = rule_for(*mapping, situation.mode, situation.state, speed);
  if (rule == nullptr) rule = rule_for(*mapping, kBaselineMode, situation.state, speed);
  if (rule == nullptr) return result;
  result.requires_distraction_optimization = rule->requires_distraction_optimization;
  result.flags = rule->flags;
  return result;
}

}  // namespace carhost::uxrestriction
