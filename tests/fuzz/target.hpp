#pragma once

#include <carhost/text.hpp>

#include <stdexcept>

namespace carhost::fuzz {

struct Target {
  std::string name;
  /// Whether the input was well-formed. It throws or crashes for a fault.
  bool (*run)(std::string_view input);
  /// Well-formed inputs to start from.
  std::vector<std::string> seeds;
  /// Inputs that once showed a fault.
  std::vector<std::string> findings = {};
};

std::vector<Target> format_targets();
std::vector<Target> service_targets();

inline std::vector<Target> all_targets() {
  std::vector<Target> targets = format_targets();
  for (Target& target : service_targets()) targets.push_back(std::move(target));
  return targets;
}

inline void demand(bool holds, const std::string& rule) {
  if (!holds) throw std::logic_error(rule);
}

/// The folder of the built plugins.
const char* plugin_root();

}  // namespace carhost::fuzz
