#include "config/files.hpp"

#include "runtime/toml.hpp"

#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <memory>

namespace carhost::config {
namespace {

Status check_path_and_above(std::string path) {
  for (;; path = runtime::folder_of(path)) {
    struct stat info {};
    if (::lstat(path.c_str(), &info) != 0) return errno_error(path);
    if (info.st_uid != 0 && info.st_uid != ::geteuid())
      return make_error(Code::NOT_PERMITTED, path, " belongs to uid ", info.st_uid);
    // In a sticky folder such as /tmp, others cannot replace an entry that is not theirs.
    const bool is_safe_anyway =
        S_ISLNK(info.st_mode) || (S_ISDIR(info.st_mode) && (info.st_mode & S_ISVTX) != 0);
    const bool is_shared =
        (info.st_mode & S_IWOTH) != 0 || ((info.st_mode & S_IWGRP) != 0 && info.st_gid != 0);
    if (is_shared && !is_safe_anyway) return make_error(Code::NOT_PERMITTED, "other users can write ", path);
    if (path == "/") return {};
  }
}

}  // namespace

bool is_folder(const std::string& path) {
  struct stat info {};
  return ::stat(path.c_str(), &info) == 0 && S_ISDIR(info.st_mode);
}

bool exists(const std::string& path) { return ::access(path.c_str(), F_OK) == 0; }

std::string real_path(const std::string& path) {
  std::array<char, PATH_MAX> resolved{};
  return ::realpath(path.c_str(), resolved.data()) != nullptr ? resolved.data()
                                                              : runtime::absolute_path(path);
}

Result<std::vector<std::string>> list_folder(const std::string& path) {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir(path.c_str()), ::closedir);
  if (!folder) return errno_error(path);
  std::vector<std::string> paths;
  while (const dirent* entry = ::readdir(folder.get())) {
    if (entry->d_name[0] != '.') paths.push_back(cat(path, path.ends_with('/') ? "" : "/", entry->d_name));
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

Status make_folders(const std::string& path, unsigned mode) {
  if (is_folder(path)) return {};
  CARHOST_TRY(make_folders(runtime::folder_of(path), 0755));
  if (::mkdir(path.c_str(), mode) != 0)
    return errno == EEXIST && is_folder(path) ? Status() : errno_error(path);
  return ::chmod(path.c_str(), mode) == 0 ? Status() : errno_error(path);
}

Status check_only_owner_can_write(const std::string& path) {
  const std::string absolute = runtime::absolute_path(path);
  const std::string real = real_path(path);
  Status status = check_path_and_above(real);
  if (status && absolute != real) status = check_path_and_above(absolute);
  if (status.code() != Code::NOT_PERMITTED) return status;
  return make_error(Code::NOT_PERMITTED, path, ": refused outside development, because ", status.error());
}

std::string installed_path(std::string_view below) {
  static const std::string kPrefix = runtime::folder_of(runtime::folder_of(real_path("/proc/self/exe")));
  return cat(kPrefix == "/" ? "" : kPrefix, '/', below);
}

}  // namespace carhost::config
