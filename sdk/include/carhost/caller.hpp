#pragma once

#include <carhost/result.hpp>

namespace carhost {

/// Whether permission names between spaces ("*" is all) meet a rule: "A", "A | B", "A & B", or "A & B | C",
/// where & binds tighter. Nobody meets an empty rule. Any thread.
bool permits(std::string_view held, std::string_view rule);

/// Who sent a request, as the host established it. A plain value.
struct Caller {
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::int32_t pid = 0;
  std::uint64_t connection = 0;  ///< One for each app connection or plugin instance; never reused.
  std::string plugin;            ///< The calling plugin's id; empty for an app.
  std::string permissions;       ///< As `permits` takes them.

  bool has(std::string_view rule) const { return permits(permissions, rule); }
  /// Fails with NOT_PERMITTED, naming the rule and `action`, such as "reading the speed".
  Status require(std::string_view rule, std::string_view action) const;
};

/// "plugin night" or "uid 1000 (pid 77)".
std::string to_text(const Caller& caller);

}  // namespace carhost
