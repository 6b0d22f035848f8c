#pragma once

#include "can/database.hpp"

namespace carhost::can {

/// Reads all that can be read. Each fault becomes a warning, and is noted on the signals that it makes
/// doubtful. Fails only for text that is no DBC at all. `path` is for messages.
Result<Database> parse_dbc(std::string_view text, const std::string& path);
Result<Database> load_dbc(const std::string& path);

}  // namespace carhost::can
