#include "setup.hpp"

#include <carhost/evs.hpp>

#include <algorithm>

namespace carhost::evs {
namespace {

Result<CameraSetup> parse_item(std::string_view item) {
  std::map<std::string, std::string> values;
  for (const std::string& pair : split(item, ',')) {
    const std::size_t equals = pair.find('=');
    if (equals == std::string::npos) return invalid_argument("expected NAME=VALUE, not '", pair, "'");
    const std::string name(trim(std::string_view(pair).substr(0, equals)));
    const std::vector<std::string> names = {"serviceType", "cameraId", "activityName"};
    if (!contains(names, name))
      return invalid_argument("unknown key '", name, "'", did_you_mean(name, names));
    if (!values.emplace(name, trim(std::string_view(pair).substr(equals + 1))).second)
      return invalid_argument(name, " is given twice");
  }
  if (values["serviceType"].empty() || values["cameraId"].empty())
    return invalid_argument("it needs a serviceType and a cameraId");
  const Type type = CARHOST_TRY(parse_type(values["serviceType"]));
  return CameraSetup{type, values["cameraId"], {values["activityName"]}};
}

}  // namespace

Result<std::vector<CameraSetup>> read_cameras(const Settings& settings) {
  std::vector<CameraSetup> cameras;
  for (const auto& entry : settings.cameras) {
    if (!entry.activity.empty() && !entry.command.empty())
      return invalid_argument("cameras: ", entry.type, " has both an activity and a command");
    const Type type = CARHOST_TRY(parse_type(entry.type));
    cameras.push_back(
        {type, entry.id, {entry.activity, entry.port, entry.command, {cat("CARHOST_EVS_TYPE=", type)}}});
  }
  for (const std::string& item : settings.car_evs_service) {
    const auto parsed = parse_item(item);
    if (!parsed) return parsed.error().within(cat("car_evs_service: '", item, "'"));
    cameras.push_back(*parsed);
  }
  if (cameras.empty())
    cameras.push_back({Type::REARVIEW, settings.rearview_camera_id, {settings.camera_activity}});
  for (const CameraSetup& each : cameras) {
    if (std::ranges::count(cameras, each.type, &CameraSetup::type) > 1)
      return invalid_argument("there are two cameras of the type ", each.type);
    if (std::ranges::count(cameras, each.id, &CameraSetup::id) > 1)
      return invalid_argument("the camera '", each.id, "' has two types");
  }
  return cameras;
}

}  // namespace carhost::evs
