#include <carhost/json.hpp>

namespace carhost {
namespace {

/// The length of the UTF-8 sequence that starts the text, or 0 if it is not one.
std::size_t sequence_length(std::string_view text) {
  const auto byte = [text](std::size_t i) {
    return i < text.size() ? static_cast<unsigned char>(text[i]) : 0U;
  };
  const unsigned lead = byte(0);
  const std::size_t length = lead >= 0xF0 ? 4 : 2 + static_cast<std::size_t>(lead >= 0xE0);
  const bool is_overlong =
      lead < 0xC2 || (lead == 0xE0 && byte(1) < 0xA0) || (lead == 0xF0 && byte(1) < 0x90);
  const bool is_no_character =
      lead > 0xF4 || (lead == 0xED && byte(1) >= 0xA0) || (lead == 0xF4 && byte(1) >= 0x90);
  if (is_overlong || is_no_character) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

}  // namespace

Json Json::object(const std::vector<Member>& members) {
  std::vector<std::string> pairs;
  pairs.reserve(members.size());
  for (const auto& [name, value] : members) pairs.push_back(cat(quoted(name), ':', value));
  return verbatim(cat('{', join(pairs, ","), '}'));
}

Json Json::verbatim(std::string text) {
  Json json;
  json.text_ = std::move(text);
  return json;
}

std::string Json::quoted(std::string_view text) {
  std::string out = "\"";
  while (!text.empty()) {
    const auto letter = static_cast<unsigned char>(text[0]);
    const std::size_t length = letter < 0x80 ? 1 : sequence_length(text);
    if (length == 0) {
      out += "\\uFFFD";
    } else if (letter == '\n') {
      out += "\\n";
    } else if (letter < 0x20 || letter == 0x7F) {
      out += "\\u" + hex(letter, 4).substr(2);
    } else {
      if (letter == '"' || letter == '\\') out += '\\';
      out += text.substr(0, length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return out + '"';
}

}  // namespace carhost
