#pragma once

#include <carhost/result.hpp>

namespace carhost::config {

/// Checks that a file is a whole shared object for this processor. The dynamic loader would crash on one that
/// was cut short. `start` is its first page or more.
Status check_shared_object(std::string_view start, std::size_t file_size);

/// The names that a shared object defines for others.
Result<std::vector<std::string>> exported_symbols(std::string_view library);

}  // namespace carhost::config
