#include "desktop_entry.hpp"

#include <algorithm>
#include <map>

namespace carhost::package {
namespace {

struct Line {
  std::string value;
  int number = 0;
};
using Group = std::map<std::string, Line>;

std::string unescaped(std::string_view value) {
  constexpr std::string_view kLetters = "sntr\\";
  constexpr std::string_view kMeanings = " \n\t\r\\";
  std::string out;
  for (std::size_t i = 0; i < value.size(); ++i) {
    const std::size_t escape =
        value[i] == '\\' && i + 1 < value.size() ? kLetters.find(value[i + 1]) : std::string::npos;
    out += escape == std::string::npos ? value[i] : kMeanings[escape];
    if (escape != std::string::npos) ++i;
  }
  return out;
}

Result<std::map<std::string, Group>> groups_of(std::string_view text, const std::string& path) {
  std::map<std::string, Group> groups;
  Group* group = nullptr;
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    const std::string_view line = trim(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.empty() || line.front() == '#') continue;
    if (line.front() == '[' && line.back() == ']') {
      const auto [added, is_new] = groups.try_emplace(std::string(line.substr(1, line.size() - 2)));
      if (!is_new) return invalid_argument(path, ':', number, ": the group ", line, " is given twice");
      group = &added->second;
      continue;
    }
    const std::size_t equals = line.find('=');
    if (equals == std::string::npos)
      return invalid_argument(path, ':', number, ": expected [Group] or Key=value");
    if (group == nullptr) return invalid_argument(path, ':', number, ": a key comes before [Desktop Entry]");
    const std::string key(trim(line.substr(0, equals)));
    if (!group->try_emplace(key, Line{unescaped(trim(line.substr(equals + 1))), number}).second) {
      return invalid_argument(path, ':', number, ": ", key, " is given twice");
    }
  }
  return groups;
}

/// Splits an Exec line. Its words go to the program as they are; no file or URL is ever passed.
Result<std::vector<std::string>> words_of(const std::string& exec, const std::string& title,
                                          const std::string& path) {
  std::vector<std::string> words;
  std::optional<std::string> word;
  const auto add = [&word](std::string_view text) { (word ? *word : word.emplace()) += text; };
  const auto finish = [&] {
    if (word) words.push_back(*std::exchange(word, {}));
  };
  // The standard has only double quotes. Entries in the field use a shell's other two forms too, as GLib
  // allows.
  char quote = 0;
  for (std::size_t i = 0; i < exec.size(); ++i) {
    const char each = exec[i];
    const char next = exec[i + 1];
    const bool quoted = quote != 0;
    const bool escapes = quoted ? quote == '"' && contains(std::string_view("\"`$\\"), next) : next != 0;
    if (quoted ? each == quote : each == '"' || each == '\'') {
      quote = quoted ? '\0' : each;
      add("");
    } else if (each == '\\' && escapes) {
      add({&exec[++i], 1});
    } else if (each == '%' && (!quoted || next == '%')) {
      if (!contains(std::string_view("%ckfFuUidDnNvm"), next))
        return invalid_argument("Exec has an unknown field code; write %% for %");
      if (next == '%') add("%");
      if (next == 'c' || next == 'k') add(next == 'c' ? title : path);
      ++i;
    } else if (!quoted && (each == ' ' || each == '\t')) {
      finish();
    } else {
      add({&each, 1});
    }
  }
  if (quote != 0) return invalid_argument("Exec has a quote that is not closed");
  finish();
  return words;
}

Result<bool> flag_at(Group& group, const std::string& key, const std::string& path) {
  const Line& line = group[key];
  if (line.number == 0 || line.value == "true" || line.value == "false") return line.value == "true";
  return invalid_argument(path, ':', line.number, ": ", key, " is true or false, not '", line.value, "'");
}

Result<EntryPoint> entry_point_of(Group& group, const std::string& name, const std::string& path) {
  EntryPoint point{name, group["Name"].value, group["X-Carhost-AppId"].value};
  auto command = words_of(group["Exec"].value, point.title, path);
  if (!command) return command.error().within(cat(path, ':', group["Exec"].number));
  point.command = std::move(*command);
  point.declares_optimised = CARHOST_TRY(flag_at(group, "X-Carhost-DistractionOptimized", path));
  std::string regions = group["X-Carhost-Regions"].value;
  std::ranges::replace(regions, ',', ';');
  point.regions = split(regions, ';');
  return point;
}

}  // namespace

Result<App> parse_desktop_entry(std::string_view text, const std::string& id, const std::string& path) {
  auto groups = CARHOST_TRY(groups_of(text, path));
  if (!groups.contains("Desktop Entry")) return invalid_argument(path, ":1: there is no [Desktop Entry]");
  Group& entry = groups["Desktop Entry"];
  App app{.id = id, .path = path, .exec = entry["Exec"].value, .folder = entry["Path"].value};
  const bool hidden = CARHOST_TRY(flag_at(entry, "Hidden", path));
  if (hidden) return app;
  if (entry["Type"].number == 0) return invalid_argument(path, ":1: [Desktop Entry] has no Type");
  if (entry["Type"].value != "Application") return app;

  app.is_template = CARHOST_TRY(flag_at(entry, "X-Carhost-Template", path));
  if (const Line& version = entry["X-Carhost-Version"]; version.number != 0) {
    app.version = parse_integer(version.value).value_or(-1);
    if (app.version < 0)
      return invalid_argument(path, ':', version.number, ": X-Carhost-Version is a whole number");
  }
  EntryPoint main = CARHOST_TRY(entry_point_of(entry, kMainActivity, path));
  if (main.app_id.empty()) main.app_id = entry["StartupWMClass"].value;
  if (main.app_id.empty()) main.app_id = id;
  app.activities.push_back(main);
  for (const std::string& action : split(entry["Actions"].value, ';')) {
    const auto group = groups.find("Desktop Action " + action);
    if (group == groups.end()) continue;
    EntryPoint point = CARHOST_TRY(entry_point_of(group->second, action, path));
    if (point.app_id.empty()) point.app_id = main.app_id;
    app.activities.push_back(std::move(point));
  }
  return app;
}

}  // namespace carhost::package
