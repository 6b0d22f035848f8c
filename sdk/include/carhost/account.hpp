#pragma once

#include <carhost/result.hpp>

#include <pwd.h>

namespace carhost {

/// The uid of a Unix account that a setting gives by name or number. Fails with NOT_FOUND. It may block, so
/// call it while starting. Any thread.
inline Result<std::uint32_t> uid_of(const std::string& user) {
  if (const auto number = parse_integer(user); number && *number >= 0 && *number < UINT32_MAX)
    return static_cast<std::uint32_t>(*number);
  passwd entry{};
  passwd* found = nullptr;
  std::vector<char> buffer(16384);
  ::getpwnam_r(user.c_str(), &entry, buffer.data(), buffer.size(), &found);
  if (found == nullptr) return not_found("there is no user '", user, "'");
  return entry.pw_uid;
}

}  // namespace carhost
