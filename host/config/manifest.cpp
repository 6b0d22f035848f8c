#include "config/manifest.hpp"

namespace carhost::config {
namespace {

using runtime::Toml;
using runtime::TomlChecker;

constexpr std::int64_t kManifestSchema = 1;
constexpr std::int64_t kLongestTimeoutMs = 3'600'000;

std::vector<Named> read_names(const Toml* list, TomlChecker& checker) {
  std::vector<Named> names;
  for (const Toml* item : checker.items(list, Toml::Kind::STRING))
    names.push_back({item->text, item->where()});
  return names;
}

std::string read_log_level(const Toml& table, const std::string& fallback, TomlChecker& checker) {
  return checker.choice(table.find("log_level"), {"debug", "info", "warning", "error", "off"}, fallback);
}

Duration read_time(const Toml* value, std::int64_t least_ms, Duration fallback, TomlChecker& checker) {
  return checker.integer(value, least_ms, kLongestTimeoutMs, fallback / 1ms) * 1ms;
}

std::string read_account(const Toml& value, TomlChecker& checker) {
  return value.kind == Toml::Kind::INTEGER ? cat(checker.integer(&value, 0, UINT32_MAX - 1, 0))
                                           : checker.string(&value);
}

void read_paths(const Toml* list, std::optional<std::vector<std::string>>& paths, TomlChecker& checker) {
  if (list == nullptr) return;
  paths.emplace();
  for (const Toml* path : checker.items(list, Toml::Kind::STRING)) paths->push_back(path->as_path());
}

void read_sandbox(const Toml& table, Sandbox& sandbox, TomlChecker& checker) {
  if (const Toml* user = table.find("user")) sandbox.user = read_account(*user, checker);
  sandbox.memory_limit_mb =
      checker.integer(table.find("memory_limit_mb"), 8, 1 << 20, sandbox.memory_limit_mb);
  read_paths(table.find("read_paths"), sandbox.read_paths, checker);
  read_paths(table.find("write_paths"), sandbox.write_paths, checker);
  if (const Toml* network = table.find("network")) {
    sandbox.network.emplace();
    for (const Toml* family : checker.items(network, Toml::Kind::STRING)) {
      sandbox.network->push_back(
          checker.choice(family, {"unix", "ip", "can", "netlink", "bluetooth", "vsock"}, {}));
    }
  }
}

PluginOptions read_options(const Toml* table, PluginOptions options, TomlChecker& checker) {
  if (!checker.is(table, Toml::Kind::TABLE)) return options;
  checker.allow_keys(*table,
                     {"isolation", "log_level", "start_timeout_ms", "swap_timeout_ms", "stop_timeout_ms",
                      "hang_timeout_ms", "max_restarts", "restart_delay_ms", "stable_after_ms", "user",
                      "memory_limit_mb", "read_paths", "write_paths", "network"});
  if (const Toml* isolation = table->find("isolation")) {
    options.is_isolated = checker.choice(isolation, {"none", "process"}, {}) == "process";
    if (!options.is_isolated) options.sandbox = {};
  }
  options.log_level = read_log_level(*table, options.log_level, checker);
  options.start_timeout = read_time(table->find("start_timeout_ms"), 1, options.start_timeout, checker);
  options.swap_timeout = read_time(table->find("swap_timeout_ms"), 1, options.swap_timeout, checker);
  options.stop_timeout = read_time(table->find("stop_timeout_ms"), 1, options.stop_timeout, checker);
  options.hang_timeout = read_time(table->find("hang_timeout_ms"), 30, options.hang_timeout, checker);
  options.max_restarts =
      static_cast<int>(checker.integer(table->find("max_restarts"), 0, 1'000'000, options.max_restarts));
  options.restart_delay = read_time(table->find("restart_delay_ms"), 0, options.restart_delay, checker);
  options.stable_after = read_time(table->find("stable_after_ms"), 0, options.stable_after, checker);
  read_sandbox(*table, options.sandbox, checker);
  return options;
}

void read_grant(const Toml& table, std::vector<Grant>& grants, TomlChecker& checker) {
  checker.allow_keys(table, {"user", "group", "plugin", "permissions"});
  Grant grant;
  int holders = 0;
  for (const auto& [key, to] :
       {std::pair{"user", Grant::To::USER}, {"group", Grant::To::GROUP}, {"plugin", Grant::To::PLUGIN}}) {
    const Toml* holder = table.find(key);
    if (holder == nullptr) continue;
    ++holders;
    grant = {to, {read_account(*holder, checker), holder->where()}, {}};
  }
  if (holders != 1)
    checker.complain(table, "a grant needs exactly one of user, group and plugin, like group = \"hvac\"");
  grant.permissions = read_names(checker.require(table, "permissions"), checker);
  for (Named& permission : grant.permissions) {
    permission.name.erase(0, permission.name.rfind('.') + 1);  // Android's "android.car.permission."
    if (permission.name.empty() || permission.name.find_first_of(" \t\n|&") != std::string::npos) {
      checker.complain(table, "'", permission.name,
                       "' is not a permission; give each name as an item of its own");
    }
  }
  grants.push_back(std::move(grant));
}

void read_features(const Toml* features, Manifest& manifest, TomlChecker& checker) {
  if (!checker.is(features, Toml::Kind::TABLE)) return;
  checker.allow_keys(*features, {"allowed", "disabled"});
  manifest.allowed = read_names(features->find("allowed"), checker);
  manifest.disabled = read_names(features->find("disabled"), checker);
  if (const Toml* allowed = features->find("allowed")) manifest.allowed_at = allowed->where();
}

void read_plugins(const Toml& root, Manifest& manifest, TomlChecker& checker) {
  manifest.plugin_defaults.log_level = manifest.log_level;
  manifest.plugin_defaults = read_options(root.find("plugin_defaults"), manifest.plugin_defaults, checker);
  for (const Toml& table : checker.members(root.find("plugins"))) {
    manifest.plugins[table.key] = read_options(&table, manifest.plugin_defaults, checker);
    manifest.configured.push_back({table.key, table.where()});
  }
  for (const Toml& table : checker.members(root.find("config"))) {
    if (checker.is(&table, Toml::Kind::TABLE)) manifest.config.children.push_back(table);
    manifest.configured.push_back({table.key, table.where()});
  }
  for (const Toml& hal : checker.members(root.find("hal"))) {
    const bool is_one = hal.kind == Toml::Kind::STRING;
    manifest.hal[hal.key] = is_one ? std::vector<Named>{{hal.text, hal.where()}} : read_names(&hal, checker);
  }
  for (const Toml& service : checker.members(root.find("services"))) {
    manifest.services[service.key] = {checker.string(&service), service.where()};
  }
}

Manifest read_tree(const Toml& root, TomlChecker& checker) {
  checker.allow_keys(
      root, {"schema", "development", "include", "required", "log_level", "stall_timeout_ms", "trusted_keys",
             "features", "hal", "services", "plugin_defaults", "plugins", "config", "grant"});
  if (const Toml* schema = root.find("schema");
      checker.is(schema, Toml::Kind::INTEGER) && schema->text != cat(kManifestSchema)) {
    checker.complain(*schema, "'schema' is out of range at ", schema->text,
                     "; this host reads schema = ", kManifestSchema);
  }
  Manifest manifest;
  manifest.development = checker.boolean(root.find("development"), false);
  manifest.log_level = read_log_level(root, manifest.log_level, checker);
  manifest.stall_timeout = read_time(root.find("stall_timeout_ms"), 0, manifest.stall_timeout, checker);
  checker.strings(root.find("include"));
  manifest.required = read_names(root.find("required"), checker);
  for (const Toml* key : checker.items(root.find("trusted_keys"), Toml::Kind::STRING)) {
    manifest.trusted_keys.push_back({key->as_path(), key->where()});
  }
  read_features(root.find("features"), manifest, checker);
  read_plugins(root, manifest, checker);
  for (const Toml* grant : checker.items(root.find("grant"), Toml::Kind::TABLE))
    read_grant(*grant, manifest.grants, checker);
  return manifest;
}

void check_sandbox_has_process(const Toml* table, const PluginOptions& options, TomlChecker& checker) {
  if (table == nullptr || options.is_isolated || !options.sandbox.is_wanted()) return;
  checker.complain(*table,
                   "a user, memory limit, paths or network can be enforced only on a process; add isolation "
                   "= \"process\"");
}

/// Grants add up, where any other list replaces the one before.
Toml with_all_grants(Toml merged, const std::vector<Toml>& layers) {
  for (Toml& list : merged.children) {
    if (list.key != "grant") continue;
    list.children.clear();
    for (const Toml& layer : layers) {
      if (const Toml* own = layer.find("grant"))
        list.children.insert(list.children.end(), own->children.begin(), own->children.end());
    }
  }
  return merged;
}

}  // namespace

const Named* find_named(const std::vector<Named>& list, std::string_view name) {
  for (const Named& each : list) {
    if (each.name == name) return &each;
  }
  return nullptr;
}

const PluginOptions& Manifest::options_for(const std::string& id, const std::string& service) const {
  auto found = plugins.find(id);
  if (found == plugins.end() && services.contains(service)) found = plugins.find(services.at(service).name);
  if (found == plugins.end()) found = plugins.find(service);
  return found == plugins.end() ? plugin_defaults : found->second;
}

Result<Manifest> make_manifest(const std::vector<Toml>& layers) {
  // Each layer is checked by itself, so that a fault does not hide behind a later override.
  TomlChecker checker;
  Toml merged;
  std::vector<Grant> grants;
  for (const Toml& layer : layers) {
    for (Grant& grant : read_tree(layer, checker).grants) grants.push_back(std::move(grant));
    merged.override_with(layer);
  }
  CARHOST_TRY(checker.status());

  Manifest manifest = read_tree(merged, checker);
  manifest.grants = std::move(grants);
  for (const Toml& layer : layers) manifest.files.push_back(layer.file);
  check_sandbox_has_process(merged.find("plugin_defaults"), manifest.plugin_defaults, checker);
  for (const Toml& table : checker.members(merged.find("plugins")))
    check_sandbox_has_process(&table, manifest.plugins[table.key], checker);
  CARHOST_TRY(checker.status());
  manifest.merged = with_all_grants(std::move(merged), layers);
  return manifest;
}

}  // namespace carhost::config
