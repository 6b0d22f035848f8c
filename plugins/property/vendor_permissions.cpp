#include "vendor_permissions.hpp"

#include <carhost/vehicle/standard.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::property {
namespace {

/// PERMISSION_GET_VENDOR_CATEGORY_DOOR stands for the permission GET_CAR_VENDOR_CATEGORY_DOOR, and so on.
Result<std::string> permission_for(std::int32_t code) {
  const auto named = static_cast<vehicle::VehicleVendorPermission>(code);
  if (named == vehicle::VehicleVendorPermission::PERMISSION_DEFAULT) return std::string(kVendorExtension);
  if (named == vehicle::VehicleVendorPermission::PERMISSION_NOT_ACCESSIBLE) return std::string();
  std::string_view name = name_of(named);
  if (name.empty()) return invalid_argument(hex(static_cast<std::uint32_t>(code)), " is no permission code");
  name.remove_prefix(name.find('_') + 1);
  return cat(name.substr(0, name.find('_')), "_CAR", name.substr(name.find('_')));
}

}  // namespace

Result<std::map<std::int32_t, Permissions>> parse_vendor_permissions(
    const std::vector<std::int32_t>& triples) {
  if (triples.size() % 3 != 0)
    return invalid_argument("it has ", triples.size(), " numbers, which are no triples");
  std::map<std::int32_t, Permissions> table;
  for (std::size_t i = 0; i < triples.size(); i += 3) {
    const std::string name = vehicle::property_name(triples[i]);
    if (vehicle::group_of(triples[i]) == vehicle::Group::SYSTEM)
      return invalid_argument(name, " is no vendor property");
    const Result<std::string> read = permission_for(triples[i + 1]);
    const Result<std::string> write = permission_for(triples[i + 2]);
    if (!read || !write) return (read ? write : read).error().within(name);
    if (read->empty() && write->empty()) return invalid_argument(name, " is for nobody to read or write");
    table.try_emplace(triples[i], Permissions{*read, *write});
  }
  return table;
}

}  // namespace carhost::property
