#include "exposition.hpp"

namespace carhost::stats {
namespace {

std::string escaped(std::string_view text, bool is_quoted) {
  std::string out;
  for (const char letter : text) {
    if (letter == '\\' || letter == '\n' || (is_quoted && letter == '"')) out += '\\';
    out += letter == '\n' ? 'n' : letter;
  }
  return out;
}

}  // namespace

std::string label_text(const std::vector<Label>& labels) {
  std::string text;
  for (const Label& label : labels)
    text += cat(text.empty() ? '{' : ',', label.name, "=\"", escaped(label.value, true), '"');
  return text.empty() ? text : text + '}';
}

std::string& Exposition::family(const std::string& name, std::string_view help) {
  std::string& lines = families_[name];
  if (lines.empty()) {
    lines = cat("# HELP carhost_", name, ' ', escaped(help, false), "\n# TYPE carhost_", name,
                name.ends_with("_total") ? " counter\n" : " gauge\n");
  }
  return lines;
}

std::string Exposition::text() const {
  std::string all;
  for (const auto& [name, lines] : families_) all += lines;
  return all;
}

}  // namespace carhost::stats
