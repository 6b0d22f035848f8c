#pragma once

#include <carhost/interfaces/vms.hpp>

#include <set>
#include <tuple>

namespace carhost::vms {

inline auto operator<=>(const Layer& left, const Layer& right) {
  return std::tie(left.type, left.channel, left.version) <=>
         std::tie(right.type, right.channel, right.version);
}
inline std::string to_text(const Layer& layer) {
  return cat('(', layer.type, ", ", layer.channel, ", ", layer.version, ')');
}

/// One publisher's offering of one layer.
struct Supply {
  std::int32_t publisher = 0;
  Layer layer;
  std::set<Layer> dependencies;

  auto operator<=>(const Supply&) const = default;
};

/// The layers that have an offering whose dependencies are all available, each with all who offer it. Sorted.
std::vector<AssociatedLayer> available_layers(const std::set<Supply>& supplies);

}  // namespace carhost::vms
