#pragma once

#include <carhost/result.hpp>

namespace carhost::config {

bool is_folder(const std::string& path);
bool exists(const std::string& path);
/// Without symbolic links. A path that does not exist is only made absolute.
std::string real_path(const std::string& path);
/// The paths of a folder's entries, in name order, without hidden ones.
Result<std::vector<std::string>> list_folder(const std::string& path);
/// Makes the folder and those above it. `mode` is for the last, if it is new.
Status make_folders(const std::string& path, unsigned mode);

/// Fails if a user other than root and this one could change the file, or put another in its place.
Status check_only_owner_can_write(const std::string& path);

/// A path below the tree that this program was installed or built in, such as "lib/carhost/plugins".
std::string installed_path(std::string_view below);

}  // namespace carhost::config
