#include <carhost/json.hpp>
#include <carhost/utf8.hpp>

namespace carhost {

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
    const std::size_t length = utf8_length(text);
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
