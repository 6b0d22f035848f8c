// Records which plugin brought the host down, so that the next start can isolate it.
#pragma once

#include <carhost/handle.hpp>
#include <carhost/result.hpp>

#include <map>

namespace carhost::daemon {

/// The causes that an earlier run left in the file, by plugin id, or by "host" if none was to blame.
std::map<std::string, std::string> read_crash_record(const std::string& path);
/// When they were written, since 1970.
Duration time_of_crash(const std::string& path);

/// Empties the file. From now on a fatal signal, or an exit() in a plugin, is written to it.
Status guard_against_crashes(const std::string& path);

/// Lets a crash on a plugin's own thread be traced to it. `address` is any address in its library.
void remember_library(const std::string& id, const void* address);

/// Any thread. Writes the record for the plugin that the loop is in, if any, and ends the process.
[[noreturn]] void end_stalled_host();

}  // namespace carhost::daemon
