// The configuration that is in force and where each part came from, with secrets masked.
#pragma once

#include "daemon/conductor.hpp"

namespace carhost::daemon {

/// Of one plugin, by its id or its service's name, or of all in the plan if `name` is empty.
Result<host::SettingsList> settings_of(const Conductor& conductor, const std::string& name);

/// The layered manifests as one TOML text.
std::string manifest_text(const config::Setup& setup);

}  // namespace carhost::daemon
