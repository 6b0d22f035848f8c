#include <carhost/client.hpp>

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

namespace carhost {
namespace {

constexpr const char* kSystemSocket = "/run/carhost/socket";

std::vector<std::string> user_socket_paths() {
  std::vector<std::string> paths;
  const char* runtime = std::getenv("XDG_RUNTIME_DIR");
  if (runtime != nullptr && *runtime != '\0') paths.push_back(cat(runtime, "/carhost/socket"));
  paths.push_back(cat("/tmp/carhost-", ::geteuid(), "/socket"));
  return paths;
}

}  // namespace

std::string own_socket_path() { return ::geteuid() == 0 ? kSystemSocket : user_socket_paths().front(); }

std::string default_socket_path() {
  if (const char* chosen = std::getenv("CARHOST_SOCKET"); chosen != nullptr && *chosen != '\0') return chosen;
  struct stat info {};
  for (const std::string& path : user_socket_paths()) {
    // Anyone can make a folder in /tmp, so only a socket of one's own counts there.
    if (::lstat(path.c_str(), &info) == 0 && info.st_uid == ::geteuid()) return path;
  }
  return kSystemSocket;
}

}  // namespace carhost
