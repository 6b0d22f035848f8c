#include "daemon/effective.hpp"

#include "daemon/secrets.hpp"

#include <carhost/json.hpp>

#include <algorithm>
#include <cctype>

namespace carhost::daemon {
namespace {

using runtime::SettingSpec;
using runtime::SettingValues;
using runtime::Toml;

std::string in_quotes(std::string_view text) { return to_text(Json(text)); }

Json scalar_json(const SettingSpec& spec, const std::string& text) {
  const bool is_text = spec.type != "bool" && spec.type != "int" && spec.type != "float";
  return is_text ? Json(text) : Json::verbatim(text);
}

std::string value_json(const SettingSpec& spec, const std::string& name, const SettingValues& values) {
  const auto found = values.find(name);
  if (found == values.end()) return spec.is_list ? "[]" : "null";
  if (!spec.is_list) return to_text(scalar_json(spec, found->second));
  std::vector<Json> items;
  while (values.contains(cat(name, '.', items.size())))
    items.push_back(scalar_json(spec, values.at(cat(name, '.', items.size()))));
  return to_text(Json(items));
}

struct SettingLister {
  /// `given` is a table of a manifest's, or of a default if `is_default`.
  void add_all(const std::vector<SettingSpec>& specs, const Toml* given, const std::string& prefix,
               bool is_default) {
    for (const SettingSpec& spec : specs) {
      const Toml* value = given != nullptr ? given->find(spec.name) : nullptr;
      const Toml* fallback = spec.fallback ? &*spec.fallback : nullptr;
      add(spec, value != nullptr ? value : fallback, prefix + spec.name, is_default || value == nullptr);
    }
  }

  void add(const SettingSpec& spec, const Toml* value, const std::string& name, bool is_default) {
    const bool is_set = in_force.contains(spec.is_list ? name + ".0" : name);
    if (spec.type == "table" && is_set && !spec.is_secret) {
      if (!spec.is_list) return add_all(spec.fields, value, name + ".", is_default);
      for (std::size_t i = 0; in_force.contains(cat(name, '.', i)); ++i) {
        const Toml* item = value != nullptr && i < value->children.size() ? &value->children[i] : nullptr;
        add_all(spec.fields, item, cat(name, '.', i, '.'), is_default);
      }
      return;
    }
    const std::string json = value_json(spec, name, in_force);
    // A plugin that failed with the settings of a reload goes on with those that it had.
    const bool is_outdated = json != value_json(spec, name, in_files);
    const std::string source = value != nullptr ? value->where() : spec.declared_at;
    settings.push_back({name, cat(spec.type, spec.is_list ? "[]" : ""),
                        spec.is_secret && is_set ? in_quotes(kMasked) : json,
                        is_outdated ? "the files as they were before a reload" : source,
                        is_default && !is_outdated, spec.is_secret, spec.android});
  }

  const SettingValues& in_force;
  const SettingValues& in_files;
  std::vector<host::Setting> settings = {};
};

/// `running` is null for a plugin that was not started.
host::PluginSettings settings_of_plugin(const config::Setup& setup, const runtime::Descriptor& plugin,
                                        const SettingValues* running) {
  const Toml* given = setup.manifest.config.find(plugin.id);
  const SettingValues in_files = runtime::resolve_settings(plugin.settings, given).value_or({}).values;
  SettingLister lister{running != nullptr ? *running : in_files, in_files};
  lister.add_all(plugin.settings, given, "", false);
  return {plugin.id, std::move(lister.settings)};
}

void mask(Toml& value) {
  value.kind = Toml::Kind::STRING;
  value.text = kMasked;
  value.children.clear();
}

/// A key that no spec declares might be a secret too.
void mask_secrets(Toml& table, const std::vector<SettingSpec>& specs) {
  for (Toml& value : table.children) {
    const auto spec = std::find_if(specs.begin(), specs.end(),
                                   [&](const SettingSpec& each) { return each.name == value.key; });
    if (spec == specs.end() || spec->is_secret) {
      mask(value);
    } else if (value.kind == Toml::Kind::TABLE) {
      mask_secrets(value, spec->fields);
    } else {
      for (Toml& item : value.children) mask_secrets(item, spec->fields);
    }
  }
}

std::string toml_key(const std::string& key) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_' || letter == '-';
  };
  return !key.empty() && std::all_of(key.begin(), key.end(), is_plain) ? key : in_quotes(key);
}

std::string inline_toml(const Toml& value) {
  const bool is_table = value.kind == Toml::Kind::TABLE;
  if (value.kind == Toml::Kind::STRING) return in_quotes(value.text);
  if (!is_table && value.kind != Toml::Kind::LIST) return value.text;
  std::vector<std::string> parts;
  parts.reserve(value.children.size());
  for (const Toml& child : value.children)
    parts.push_back(cat(is_table ? toml_key(child.key) + " = " : "", inline_toml(child)));
  return is_table ? cat("{ ", join(parts), " }") : cat('[', join(parts), ']');
}

void write_keys(const Toml& table, const std::string& prefix, std::string& out) {
  for (const Toml& value : table.children) {
    const std::string key = prefix + toml_key(value.key);
    if (value.kind == Toml::Kind::TABLE) {
      write_keys(value, key + ".", out);
    } else if (!value.children.empty() && value.children[0].kind == Toml::Kind::TABLE) {
      out += key + " = [\n";
      for (const Toml& item : value.children)
        out += cat("  ", inline_toml(item), ",  # ", item.where(), '\n');
      out += "]\n";
    } else if (key != "include") {
      out += cat(key, " = ", inline_toml(value), "  # ", value.where(), '\n');
    }
  }
}

}  // namespace

Result<host::SettingsList> settings_of(const Conductor& conductor, const std::string& name) {
  const config::Setup& setup = conductor.setup();
  host::SettingsList list;
  for (const config::Step& step : conductor.supervisor().plan().steps) {
    const config::Launch& launch = conductor.supervisor().service(step.role.name).launch();
    const config::PackagePtr package = launch.image ? launch.image->package : step.role.package;
    if (!package || (!name.empty() && name != step.role.name && name != package->descriptor.id)) continue;
    list.plugins.push_back(
        settings_of_plugin(setup, package->descriptor, launch.image ? &launch.settings.values : nullptr));
  }
  if (name.empty() || !list.plugins.empty()) return list;
  const config::PackagePtr unused = setup.catalog.find(name);
  if (!unused)
    return not_found("no plugin '", name, "' is installed", did_you_mean(name, setup.catalog.ids()));
  list.plugins.push_back(settings_of_plugin(setup, unused->descriptor, nullptr));
  return list;
}

std::string manifest_text(const config::Setup& setup) {
  Toml root = setup.manifest.merged;
  for (Toml& section : root.children) {
    if (section.key != "config") continue;
    for (Toml& table : section.children) {
      const config::PackagePtr package = setup.catalog.find(table.key);
      mask_secrets(table, package ? package->descriptor.settings : std::vector<SettingSpec>());
    }
  }
  std::string text;
  write_keys(root, "", text);
  return without_secrets(std::move(text));
}

}  // namespace carhost::daemon
