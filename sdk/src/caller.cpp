#include <carhost/caller.hpp>

#include <algorithm>

namespace carhost {
namespace {

/// Whether `test` holds for any piece between separators.
template <class Test>
bool any_piece(std::string_view text, char separator, Test test) {
  while (true) {
    const std::size_t end = text.find(separator);
    if (test(trim(text.substr(0, end)))) return true;
    if (end == std::string_view::npos) return false;
    text.remove_prefix(end + 1);
  }
}

}  // namespace

bool permits(std::string_view held, std::string_view rule) {
  const auto lacks = [held](std::string_view name) {
    return name.empty() ||
           !any_piece(held, ' ', [name](std::string_view one) { return one == name || one == "*"; });
  };
  return any_piece(rule, '|', [&](std::string_view all_of) { return !any_piece(all_of, '&', lacks); });
}

Status Caller::require(std::string_view rule, std::string_view action) const {
  if (has(rule)) return {};
  if (rule.empty()) return make_error(Code::NOT_PERMITTED, action, " is permitted to nobody");
  return make_error(Code::NOT_PERMITTED, action, " needs the permission ", rule, ", which ", *this, " lacks");
}

std::string to_text(const Caller& caller) {
  if (!caller.plugin.empty()) return "plugin " + caller.plugin;
  return cat("uid ", caller.uid, " (pid ", caller.pid, ")");
}

}  // namespace carhost
