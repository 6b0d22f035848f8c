// For a plugin that reads TOML of its own. Any thread; it keeps nothing.
#pragma once

#include <carhost/result.hpp>

namespace carhost {

/// toml++ limits the nesting of values but not of dotted keys, which would overflow the stack. Call this
/// first. Fails with INVALID_ARGUMENT, naming the file and the line, for a key of more than 200 parts.
Status check_toml_depth(std::string_view text, std::string_view file);

}  // namespace carhost
