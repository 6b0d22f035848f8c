#include "runtime/toml.hpp"

#include <carhost/file.hpp>
#include <carhost/toml_depth.hpp>

#include <toml++/toml.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>

namespace carhost::runtime {
namespace {

constexpr std::size_t kMaxTomlSize = std::size_t{1} << 20;

Toml convert(const toml::node& node, std::string_view key, const std::string& file) {
  Toml value{Toml::Kind::DATE,
             std::string(key),
             {},
             {},
             file,
             std::max(1, static_cast<int>(node.source().begin.line))};
  if (const auto* table = node.as_table()) {
    value.kind = Toml::Kind::TABLE;
    for (const auto& [name, child] : *table) value.children.push_back(convert(child, name.str(), file));
    std::stable_sort(value.children.begin(), value.children.end(),
                     [](const Toml& one, const Toml& other) { return one.line < other.line; });
  } else if (const auto* list = node.as_array()) {
    value.kind = Toml::Kind::LIST;
    for (const toml::node& child : *list) value.children.push_back(convert(child, key, file));
  } else if (const auto* text = node.as_string()) {
    value.kind = Toml::Kind::STRING;
    value.text = text->get();
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Toml::Kind::INTEGER;
    value.text = cat(integer->get());
  } else if (const auto* real = node.as_floating_point()) {
    value.kind = Toml::Kind::FLOAT;
    value.text = cat(real->get());
  } else if (const auto* flag = node.as_boolean()) {
    value.kind = Toml::Kind::BOOL;
    value.text = cat(flag->get());
  }
  return value;
}

std::string_view syntax_hint(std::string_view cause) {
  const auto says = [cause](std::string_view words) { return cause.find(words) != std::string_view::npos; };
  if (says("redefine")) return "give each key and table once in a file";
  if (says("parsing string")) return "close the string with its quote, and write a backslash as two";
  if (says("parsing array")) return R"(write a list as ["one", "two"])";
  if (says("table header")) return "write a table's name as [name]";
  return R"(write key = value, with text in quotes: key = "text")";
}

std::string_view describe(Toml::Kind kind) {
  static constexpr std::array<std::string_view, 7> kNames = {
      "a table", "a list", "a string", "an integer", "a number", "true or false", "a date"};
  return kNames[static_cast<std::size_t>(kind)];
}

std::string example_of(const Toml& value, Toml::Kind wanted) {
  const std::string quoted = cat('"', value.text, '"');
  if (wanted == Toml::Kind::LIST)
    return cat(value.key, " = [", value.kind == Toml::Kind::STRING ? quoted : value.text, "]");
  if (wanted == Toml::Kind::STRING) return cat(value.key, " = ", value.text.empty() ? "\"text\"" : quoted);
  if (wanted == Toml::Kind::BOOL)
    return cat(value.key, " = ", value.text == "false" || value.text == "0" ? "false" : "true");
  if (wanted == Toml::Kind::TABLE) return cat(value.key, " = { key = value }");
  return cat(value.key, " = ", parse_integer(value.text).value_or(1));
}

}  // namespace

const Toml* Toml::find(std::string_view name) const {
  if (kind != Kind::TABLE) return nullptr;
  const auto found =
      std::find_if(children.begin(), children.end(), [name](const Toml& child) { return child.key == name; });
  return found == children.end() ? nullptr : &*found;
}

std::string Toml::as_path() const {
  return absolute_path(text.starts_with('/') ? text : cat(folder_of(file), '/', text));
}

void Toml::override_with(const Toml& later) {
  if (kind != Kind::TABLE || later.kind != Kind::TABLE) {
    *this = later;
    return;
  }
  for (const Toml& child : later.children) {
    if (const Toml* earlier = find(child.key)) {
      children[static_cast<std::size_t>(earlier - children.data())].override_with(child);
    } else {
      children.push_back(child);
    }
  }
}

Result<Toml> parse_toml(std::string_view text, const std::string& file) {
  CARHOST_TRY(check_toml_depth(text, file));
  try {
    return convert(toml::parse(text), {}, file);
  } catch (const toml::parse_error& error) {
    return invalid_argument(file, ':', error.source().begin.line, ": ", error.description(), "; ",
                            syntax_hint(error.description()));
  }
}

Result<Toml> read_toml(const std::string& path) {
  return parse_toml(CARHOST_TRY(read_text_file(path, kMaxTomlSize)), path);
}

Status TomlChecker::status() const {
  return problems_.empty() ? Status() : invalid_argument(join(problems_, "\n"));
}

bool TomlChecker::is(const Toml* value, Toml::Kind kind) {
  if (value == nullptr) return false;
  if (value->kind == kind || (kind == Toml::Kind::FLOAT && value->kind == Toml::Kind::INTEGER)) return true;
  complain(*value, "'", value->key, "' must be ", describe(kind), ", not ", describe(value->kind),
           "; write it like ", example_of(*value, kind));
  return false;
}

void TomlChecker::allow_keys(const Toml& table, const std::vector<std::string>& keys) {
  for (const Toml& child : members(&table)) {
    if (contains(keys, child.key)) continue;
    std::string hint = did_you_mean(child.key, keys);
    if (hint.empty()) hint = keys.empty() ? "; no keys are taken here" : "; the keys here are " + join(keys);
    complain(child, "unknown key '", child.key, "'", hint);
  }
}

const Toml* TomlChecker::require(const Toml& table, std::string_view key) {
  const Toml* value = table.find(key);
  if (value == nullptr) complain(table, "the key '", key, "' is missing");
  return value;
}

const std::vector<Toml>& TomlChecker::members(const Toml* table) {
  static const std::vector<Toml> kNone;
  return is(table, Toml::Kind::TABLE) ? table->children : kNone;
}

std::vector<const Toml*> TomlChecker::items(const Toml* list, Toml::Kind kind) {
  std::vector<const Toml*> good;
  if (kind == Toml::Kind::TABLE && list != nullptr && list->kind == Toml::Kind::TABLE) {
    complain(*list, "'", list->key,
             "' must be a list of tables; write its header with double brackets, like [[", list->key, "]]");
    return good;
  }
  if (!is(list, Toml::Kind::LIST)) return good;
  for (const Toml& item : list->children) {
    if (item.kind == kind || (kind == Toml::Kind::FLOAT && item.kind == Toml::Kind::INTEGER)) {
      good.push_back(&item);
    } else {
      complain(item, "each item of '", list->key, "' must be ", describe(kind), ", not ", describe(item.kind),
               kind == Toml::Kind::STRING ? "; put it in quotes" : "");
    }
  }
  return good;
}

std::vector<std::string> TomlChecker::strings(const Toml* list) {
  std::vector<std::string> texts;
  for (const Toml* item : items(list, Toml::Kind::STRING)) texts.push_back(item->text);
  return texts;
}

std::string TomlChecker::string(const Toml* value, std::string fallback) {
  if (is(value, Toml::Kind::STRING)) return value->text;
  return fallback;
}

std::string TomlChecker::choice(const Toml* value, const std::vector<std::string>& choices,
                                std::string fallback) {
  if (!is(value, Toml::Kind::STRING)) return fallback;
  if (contains(choices, value->text)) return value->text;
  complain(*value, "'", value->key, "' cannot be '", value->text, "'; it is one of ", join(choices),
           did_you_mean(value->text, choices));
  return fallback;
}

bool TomlChecker::boolean(const Toml* value, bool fallback) {
  return is(value, Toml::Kind::BOOL) ? value->text == "true" : fallback;
}

std::int64_t TomlChecker::integer(const Toml* value, std::int64_t min, std::int64_t max,
                                  std::int64_t fallback) {
  if (!is(value, Toml::Kind::INTEGER)) return fallback;
  const std::int64_t number = parse_integer(value->text).value_or(0);
  if (number >= min && number <= max) return number;
  complain(*value, "'", value->key, "' is out of range at ", number, "; give ",
           number < min ? "at least " : "at most ", number < min ? min : max);
  return fallback;
}

std::string absolute_path(const std::string& path) {
  std::array<char, PATH_MAX> current{};
  const bool is_relative = !path.starts_with('/') && ::getcwd(current.data(), current.size()) != nullptr;
  const std::string whole = cat(is_relative ? current.data() : "", '/', path, '/');
  std::string out;
  for (std::size_t begin = 0, end = 0; (end = whole.find('/', begin)) != std::string::npos; begin = end + 1) {
    const std::string_view part = std::string_view(whole).substr(begin, end - begin);
    if (part == "..") {
      out.erase(std::min(out.rfind('/'), out.size()));
    } else if (!part.empty() && part != ".") {
      out += cat('/', part);
    }
  }
  return out.empty() ? "/" : out;
}

std::string folder_of(const std::string& path) { return absolute_path(path + "/.."); }

}  // namespace carhost::runtime
