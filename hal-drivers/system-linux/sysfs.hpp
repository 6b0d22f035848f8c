#pragma once

#include <carhost/context.hpp>

namespace carhost::system_linux {

/// An attribute's trimmed text; empty if it cannot be read.
std::string read_attribute(const std::string& path);

/// One write to an existing attribute. It blocks for as long as the kernel acts on it. Any thread.
Status write_attribute(const std::string& path, std::string_view text);

/// Runs `changed` when a file in one of the folders is written, or the kernel says that an attribute changed.
/// Folders that do not exist are left out.
Result<Handle> watch_folders(Context& context, const std::vector<std::string>& folders,
                             Callback<void()> changed);

}  // namespace carhost::system_linux
