#include "availability.hpp"

#include <map>

namespace carhost::vms {

std::vector<AssociatedLayer> available_layers(const std::set<Supply>& supplies) {
  struct Node {
    bool available = false;
    std::set<std::int32_t> publishers;
    std::vector<const Supply*> dependents;
  };
  std::map<Layer, Node> nodes;
  std::map<const Supply*, std::size_t> missing;
  std::vector<Layer> found;
  for (const Supply& supply : supplies) {
    nodes[supply.layer].publishers.insert(supply.publisher);
    missing[&supply] = supply.dependencies.size();
    for (const Layer& dependency : supply.dependencies) nodes[dependency].dependents.push_back(&supply);
    if (supply.dependencies.empty()) found.push_back(supply.layer);
  }
  while (!found.empty()) {
    Node& node = nodes[found.back()];
    found.pop_back();
    if (std::exchange(node.available, true)) continue;
    for (const Supply* dependent : node.dependents) {
      if (--missing[dependent] == 0) found.push_back(dependent->layer);
    }
  }
  std::vector<AssociatedLayer> layers;
  for (const auto& [layer, node] : nodes) {
    if (node.available) layers.push_back({layer, {node.publishers.begin(), node.publishers.end()}});
  }
  return layers;
}

}  // namespace carhost::vms
