#pragma once

#include "runtime/instance.hpp"

namespace carhost::common {

/// Maps a plugin for good, from `copy` if there is one, else from `path`. This runs the library's
/// initialisers.
Result<runtime::PluginCode> load_plugin(const std::string& path, const Fd& copy);

}  // namespace carhost::common
