#include "runtime/setting_spec.hpp"

#include <unistd.h>

namespace carhost::runtime {
namespace {

Toml::Kind kind_of(const SettingSpec& spec) {
  if (spec.type == "bool") return Toml::Kind::BOOL;
  if (spec.type == "int") return Toml::Kind::INTEGER;
  if (spec.type == "float") return Toml::Kind::FLOAT;
  return spec.type == "table" ? Toml::Kind::TABLE : Toml::Kind::STRING;
}

SettingSpec read_spec(const Toml& table, TomlChecker& checker) {
  checker.allow_keys(table, {"type", "default", "required", "min", "max", "choices", "secret", "android",
                             "description", "fields"});
  std::vector<std::string> types;
  for (const char* type : {"bool", "int", "float", "string", "path", "file", "table"})
    types.insert(types.end(), {type, cat(type, "[]")});

  SettingSpec spec{table.key, checker.choice(checker.require(table, "type"), types, "string")};
  spec.is_list = spec.type.ends_with("[]");
  if (spec.is_list) spec.type.resize(spec.type.size() - 2);
  spec.is_required = checker.boolean(table.find("required"), false);
  spec.is_secret = checker.boolean(table.find("secret"), false);
  if (const Toml* fallback = table.find("default")) spec.fallback = *fallback;
  if (const Toml* min = table.find("min"); checker.is(min, Toml::Kind::FLOAT)) spec.min = *min;
  if (const Toml* max = table.find("max"); checker.is(max, Toml::Kind::FLOAT)) spec.max = *max;
  spec.choices = checker.strings(table.find("choices"));
  spec.android = checker.string(table.find("android"));
  checker.string(table.find("description"));
  spec.fields = read_setting_specs(table.find("fields"), checker);
  spec.declared_at = table.where();
  return spec;
}

class Resolver {
 public:
  void table(const std::vector<SettingSpec>& specs, const Toml* given, const std::string& prefix) {
    if (given != nullptr) refuse_unknown(specs, *given);
    for (const SettingSpec& spec : specs) {
      const Toml* value = given != nullptr ? given->find(spec.name) : nullptr;
      if (value != nullptr) {
        setting(spec, *value, prefix + spec.name);
      } else if (spec.fallback) {
        fallback(spec, prefix);
      } else if (spec.is_required && given != nullptr) {
        checker_.complain(*given, "the setting '", spec.name, "' is required here; add it");
      } else if (spec.is_required) {
        missing_ = invalid_argument(spec.declared_at, ": the setting '", spec.name,
                                    "' is required; give it in the manifest's [config] table for the plugin");
      }
    }
  }

  void fallback(const SettingSpec& spec, const std::string& prefix) {
    setting(spec, *spec.fallback, prefix + spec.name);
  }

  Result<ResolvedSettings> result() {
    CARHOST_TRY(checker_.status());
    CARHOST_TRY(missing_);
    return std::move(resolved_);
  }

 private:
  void refuse_unknown(const std::vector<SettingSpec>& specs, const Toml& given) {
    std::vector<std::string> names;
    names.reserve(specs.size());
    for (const SettingSpec& spec : specs) names.push_back(spec.name);
    for (const SettingSpec& spec : specs) {
      const Toml* android =
          spec.android.empty() || contains(names, spec.android) ? nullptr : given.find(spec.android);
      if (android != nullptr)
        return checker_.complain(*android, "'", spec.android, "' is Android's key; did you mean '", spec.name,
                                 "'?");
    }
    checker_.allow_keys(given, names);
  }

  void setting(const SettingSpec& spec, const Toml& value, const std::string& name) {
    if (!spec.is_list) {
      if (checker_.is(&value, kind_of(spec))) item(spec, value, name);
      return;
    }
    const auto items = checker_.items(&value, kind_of(spec));
    resolved_.values[name] = cat(items.size());
    for (std::size_t i = 0; i < items.size(); ++i) item(spec, *items[i], cat(name, '.', i));
  }

  void item(const SettingSpec& spec, const Toml& value, const std::string& name) {
    std::string& text = resolved_.values[name] = value.text;
    if (spec.type == "table") return table(spec.fields, &value, name + ".");
    if (spec.type == "int" || spec.type == "float") return check_range(spec, value);
    if (!spec.choices.empty()) checker_.choice(&value, spec.choices, {});
    if ((spec.type != "path" && spec.type != "file") || text.empty()) return;
    text = value.as_path();
    if (spec.type != "file") return;
    if (::access(text.c_str(), R_OK) != 0)
      checker_.complain(value, "'", spec.name, "' names ", errno_error(text));
    resolved_.files.push_back(text);
  }

  void check_range(const SettingSpec& spec, const Toml& value) {
    const auto number = parse_number(value.text);
    if (!number) return checker_.complain(value, "'", spec.name, "' must be a finite number");
    if (spec.min && number < parse_number(spec.min->text)) {
      checker_.complain(value, "'", spec.name, "' is out of range at ", value.text, "; give at least ",
                        spec.min->text);
    }
    if (spec.max && number > parse_number(spec.max->text)) {
      checker_.complain(value, "'", spec.name, "' is out of range at ", value.text, "; give at most ",
                        spec.max->text);
    }
  }

  TomlChecker checker_;
  Status missing_;
  ResolvedSettings resolved_;
};

}  // namespace

std::vector<SettingSpec> read_setting_specs(const Toml* settings, TomlChecker& checker) {
  std::vector<SettingSpec> specs;
  for (const Toml& setting : checker.members(settings)) {
    if (checker.is(&setting, Toml::Kind::TABLE)) specs.push_back(read_spec(setting, checker));
  }
  return specs;
}

Result<ResolvedSettings> resolve_settings(const std::vector<SettingSpec>& specs, const Toml* given) {
  Resolver resolver;
  resolver.table(specs, given, {});
  return resolver.result();
}

Status check_defaults(const std::vector<SettingSpec>& specs) {
  Resolver resolver;
  for (const SettingSpec& spec : specs) {
    if (spec.fallback) resolver.fallback(spec, {});
  }
  CARHOST_TRY(resolver.result());
  return {};
}

}  // namespace carhost::runtime
