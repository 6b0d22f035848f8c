#include <carhost/file.hpp>
#include <carhost/toml_depth.hpp>

namespace carhost {
namespace {

/// The index of the last letter of the string that starts at `start`, or of its line if it is not closed.
std::size_t end_of_toml_string(std::string_view text, std::size_t start) {
  const char quote = text[start];
  const std::string triple(3, quote);
  const bool is_long = text.substr(start, 3) == triple;
  for (std::size_t i = start + (is_long ? 3 : 1); i < text.size(); ++i) {
    if (quote == '"' && text[i] == '\\') {
      ++i;
    } else if (!is_long && (text[i] == quote || text[i] == '\n')) {
      return i;
    } else if (is_long && text.substr(i, 3) == triple) {
      // Quotes just before the closing three belong to the string.
      return std::min(text.find_first_not_of(quote, i), text.size()) - 1;
    }
  }
  return text.size();
}

}  // namespace

Status check_toml_depth(std::string_view text, std::string_view file) {
  constexpr int kMaxKeyParts = 200;
  // A key in an inline table goes on from the keys around it.
  std::vector<std::uint8_t> around{1};
  std::uint8_t parts = 1;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    if (letter == '"' || letter == '\'') {
      i = end_of_toml_string(text, i);
    } else if (letter == '#') {
      i = std::min(text.find('\n', i), text.size()) - 1;
    } else if (letter == '[' || letter == '{') {
      around.push_back(parts);
    } else if ((letter == ']' || letter == '}') && around.size() > 1) {
      around.pop_back();
    } else if (letter == '\n' || letter == ',') {
      parts = around.back();
    } else if (letter == '.' && ++parts > kMaxKeyParts) {
      return invalid_argument(file, ':', line_at(text, i), ": a key has more than ", kMaxKeyParts, " parts");
    }
  }
  return {};
}

}  // namespace carhost
