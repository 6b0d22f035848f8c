// What the driver needs of sway's JSON.
#pragma once

#include <carhost/result.hpp>

namespace carhost::sway {

/// App ids and titles are cut to this many bytes, and made UTF-8.
inline constexpr std::size_t kMaxLabelSize = 255;

struct Output {
  std::string name;
  bool on = true;
};

struct View {
  std::int64_t id = 0;
  std::string app_id;
  std::string title;
  std::string output;  ///< Empty while it is hidden in the scratchpad.
  std::int32_t pid = 0;
  bool visible = false;
  bool focused = false;
  bool floating = false;
  bool fullscreen = false;
  std::vector<std::string> marks;
};

struct Tree {
  std::vector<Output> outputs;  ///< By name.
  std::vector<View> views;      ///< By id.
  std::string focused_output;
};

Result<Tree> parse_tree(const std::string& json);
/// The first error in the reply to a command.
Status check_reply(const std::string& json);
/// Whether the text means only itself, both to sway and to a shell.
bool is_plain_word(std::string_view text);

}  // namespace carhost::sway
