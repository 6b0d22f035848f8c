// Android's location_cache.json. These block, and run on any thread.
#pragma once

#include <carhost/handle.hpp>
#include <carhost/interfaces/position.hpp>

namespace carhost::location {

/// Only the day is kept of its time, and only the owner can read it.
Status write_cache(const std::string& path, const position::Fix& fix);

/// NOT_FOUND if there is no file. A missing time is 0, and other missing fields are empty.
Result<position::Fix> read_cache(const std::string& path);

/// It is gone for good when this returns. No file is no error.
Status erase_cache(const std::string& path);

}  // namespace carhost::location
