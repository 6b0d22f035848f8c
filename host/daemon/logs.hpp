#pragma once

#include <carhost/abi.h>
#include <carhost/handle.hpp>
#include <carhost/text.hpp>

namespace carhost::daemon {

/// Writes a plugin's lines to standard error and to the recent log, under its id. Any thread.
using LogSink = Callback<void(std::int32_t, std::string_view)>;

/// Loop thread only.
LogSink log_sink(const std::string& id);
/// `level` is a manifest's word for it.
void set_log_level(const std::string& id, const std::string& level);
/// The `carhost_level` of a manifest's word; above all of them for "off".
std::int32_t log_level_number(const std::string& level);

/// A line of the host's own. Loop thread only.
template <class... Parts>
void log(carhost_level level, const Parts&... parts) {
  log_sink("host")(level, cat(parts...));
}

}  // namespace carhost::daemon
