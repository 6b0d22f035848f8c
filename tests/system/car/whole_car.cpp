#include "whole_car.hpp"

#include <carhost/file.hpp>

#include <filesystem>
#include <set>

namespace carhost::testing {
namespace {

std::string car_with_features(const std::vector<std::string>& features) {
  return cat(simulated(), "[features]\ndisabled = []\nallowed = ['", join(features, "', '"), "']\n");
}

}  // namespace

const std::vector<runtime::Descriptor>& built_plugins() {
  static const auto plugins = [] {
    const std::filesystem::directory_iterator folders(built("lib/carhost/plugins"));
    std::vector<runtime::Descriptor> found;
    for (const std::filesystem::path& folder :
         std::set<std::filesystem::path>(begin(folders), end(folders))) {
      const std::string path = folder / "plugin.toml";
      found.push_back(runtime::parse_descriptor(read_file(path).value(), path).value());
    }
    return found;
  }();
  return plugins;
}

std::vector<std::string> whole_cars() {
  std::vector<std::string> peaceful;
  std::vector<runtime::Descriptor> conflicting;
  for (const runtime::Descriptor& plugin : built_plugins()) {
    if (plugin.kind != runtime::PluginKind::OPTIONAL && plugin.kind != runtime::PluginKind::EXPERIMENTAL)
      continue;
    if (plugin.conflicts.empty()) {
      peaceful.push_back(plugin.feature);
    } else {
      conflicting.push_back(plugin);
    }
  }
  std::vector<std::string> cars = {car_with_features(peaceful)};
  for (const runtime::Descriptor& plugin : conflicting) {
    std::vector<std::string> features = peaceful;
    for (const std::string& rival : plugin.conflicts) std::erase(features, rival);
    features.push_back(plugin.feature);
    cars.push_back(car_with_features(features));
  }
  return cars;
}

std::vector<std::string> plugins_not_running(System& system) {
  const auto list = system.car().wait(host::Proxy(system.car()).list_plugins());
  if (!list) return {cat("host: ", list.error())};
  std::vector<std::string> lines;
  for (const host::PluginInfo& plugin : list->plugins) {
    if (plugin.state != "running" && plugin.state != "disabled" && plugin.state != "unused")
      lines.push_back(cat(plugin.id, ": ", plugin.state, ' ', plugin.reason));
  }
  return lines;
}

}  // namespace carhost::testing
