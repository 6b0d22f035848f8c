#include "exposure.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>
#include <set>

namespace carhost::remote_vehicle {
namespace {
using vehicle::Access;

bool is_for_apps(const vehicle::Config& config, Access access) {
  if (vehicle::group_of(config.property) != vehicle::Group::SYSTEM) {
    return (access == Access::READ ? config.read_permission : config.write_permission) != "-";
  }
  const auto standard = vehicle::find_standard(config.property);
  return standard &&
         !(access == Access::READ ? standard->read_permission : standard->write_permission).empty();
}

std::set<std::int32_t> resolve(const std::vector<std::string>& names, Access access,
                               const std::vector<vehicle::Config>& all, std::vector<std::string>& problems) {
  std::set<std::int32_t> ids;
  for (const std::string& name : names) {
    if (name == "*") {
      for (const vehicle::Config& config : all) {
        if (is_for_apps(config, access)) ids.insert(config.property);
      }
    } else if (const Result<std::int32_t> id = vehicle::parse_property(name, all); !id) {
      problems.push_back(id.error().message);
    } else if (vehicle::find_config(all, *id) == nullptr) {
      problems.push_back(cat("this vehicle has no ", name));
    } else {
      ids.insert(*id);
    }
  }
  return ids;
}

Access narrowed(Access access, bool may_read, bool may_write) {
  const bool reads = may_read && vehicle::can_read(access);
  if (may_write && vehicle::can_write(access)) return reads ? Access::READ_WRITE : Access::WRITE;
  return reads ? Access::READ : Access::NONE;
}
}  // namespace

Exposure expose(const std::vector<vehicle::Config>& all, const std::vector<std::string>& read,
                const std::vector<std::string>& write) {
  Exposure exposure;
  const std::set<std::int32_t> readable = resolve(read, Access::READ, all, exposure.problems);
  const std::set<std::int32_t> writable = resolve(write, Access::WRITE, all, exposure.problems);
  for (vehicle::Config config : all) {
    const bool may_read = readable.contains(config.property);
    const bool may_write = writable.contains(config.property);
    for (vehicle::AreaConfig& area : config.areas) area.access = narrowed(area.access, may_read, may_write);
    // NONE would mean that the area inherits.
    std::erase_if(config.areas, [](const vehicle::AreaConfig& area) { return area.access == Access::NONE; });
    if (config.areas.empty()) continue;
    config.access = narrowed(config.access, may_read, may_write);
    if (config.access == Access::NONE) config.access = config.areas.front().access;
    exposure.configs.push_back(std::move(config));
  }
  return exposure;
}

bool is_event_like(const vehicle::Config& config) {
  const auto standard = vehicle::find_standard(config.property);
  return config.always_ask || (standard && standard->read_permission.empty());
}

}  // namespace carhost::remote_vehicle
