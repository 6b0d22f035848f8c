#pragma once

#include "settings.hpp"

#include <carhost/interfaces/evs.hpp>
#include <carhost/launcher.hpp>

namespace carhost::evs {

struct CameraSetup {
  Type type = Type::REARVIEW;
  std::string id;
  Launchable viewer = {};
};

/// The cameras of all three forms of setting. An error names the setting and the item.
Result<std::vector<CameraSetup>> read_cameras(const Settings& settings);

}  // namespace carhost::evs
