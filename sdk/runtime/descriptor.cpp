#include "runtime/descriptor.hpp"

#include <carhost/file.hpp>

#include <unistd.h>

#include <algorithm>

namespace carhost::runtime {
namespace {

const std::vector<std::string>& kind_names() {
  static const std::vector<std::string> kNames = {"mandatory", "optional", "experimental", "internal",
                                                  "driver"};
  return kNames;
}

Version read_version(const Toml* value, TomlChecker& checker) {
  if (!checker.is(value, Toml::Kind::STRING)) return {};
  const auto version = Version::parse(value->text);
  if (!version)
    checker.complain(*value, "'", value->key, "' must be a version like \"1.0\", not \"", value->text, '"');
  return version.value_or(Version());
}

std::string read_name(const Toml* value, TomlChecker& checker, std::string fallback = {}) {
  if (!checker.is(value, Toml::Kind::STRING)) return fallback;
  if (!is_plain_name(value->text))
    checker.complain(*value, "'", value->key, "' may hold only letters, digits, '-', '_' and '.'");
  return value->text;
}

std::vector<InterfaceRef> read_interfaces(const Toml* table, TomlChecker& checker) {
  std::vector<InterfaceRef> interfaces;
  for (const Toml& entry : checker.members(table)) {
    if (entry.kind == Toml::Kind::TABLE && !entry.children.empty()) {
      checker.complain(entry, "a name with a dot needs quotes: \"", entry.key, '.', entry.children[0].key,
                       "\" = \"1.0\"");
    } else if (!is_plain_name(entry.key)) {
      checker.complain(entry, "'", entry.key, "' cannot be the name of an interface");
    } else {
      interfaces.push_back({entry.key, read_version(&entry, checker)});
    }
  }
  return interfaces;
}

void read_kind(const Toml& root, Descriptor& descriptor, TomlChecker& checker) {
  descriptor.replaces = read_name(root.find("replaces"), checker);
  const std::string kind = checker.choice(root.find("kind"), kind_names(), "internal");
  descriptor.kind = static_cast<PluginKind>(std::find(kind_names().begin(), kind_names().end(), kind) -
                                            kind_names().begin());
  const bool has_feature = descriptor.kind < PluginKind::INTERNAL;
  descriptor.feature = has_feature ? read_name(root.find("feature"), checker, descriptor.id) : "";
  descriptor.aliases = checker.strings(root.find("aliases"));
  descriptor.conflicts = checker.strings(root.find("conflicts"));
  if (const Toml* feature = root.find("feature");
      feature != nullptr && !has_feature && descriptor.replaces.empty()) {
    checker.complain(*feature, "a plugin of kind '", kind,
                     "' has no feature; add kind = \"optional\" or \"mandatory\"");
  }
  for (const InterfaceRef& provided : descriptor.provides) {
    if (is_hal(provided.name) && descriptor.kind != PluginKind::DRIVER) {
      checker.complain(*root.find("provides"), "only a driver provides '", provided.name,
                       "'; add kind = \"driver\"");
    }
  }
}

}  // namespace

std::string_view name_of(PluginKind kind) { return kind_names()[static_cast<std::size_t>(kind)]; }

bool is_plain_name(std::string_view name) {
  constexpr std::string_view kAllowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
  return !name.empty() && name.size() <= 128 && name[0] != '.' &&
         name.find_first_not_of(kAllowed) == std::string_view::npos;
}

const InterfaceRef* Descriptor::provided(std::string_view interface) const {
  for (const InterfaceRef& each : provides) {
    if (each.name == interface) return &each;
  }
  return nullptr;
}

Identity Descriptor::identity() const {
  Identity identity{{::geteuid(), ::getegid(), ::getpid(), 0, is_gateway ? "" : id, join(permissions, " ")}};
  identity.is_remote = is_gateway;
  for (const InterfaceRef& interface : needs) identity.reach.push_back(interface.name);
  for (const InterfaceRef& interface : uses) identity.reach.push_back(interface.name);
  return identity;
}

Result<Descriptor> parse_descriptor(std::string_view bytes, const std::string& path) {
  const auto text = decode_text(bytes);
  if (!text) return text.error().within(path);
  const Toml root = CARHOST_TRY(parse_toml(*text, path));
  TomlChecker checker;
  checker.allow_keys(root, {"id", "version", "abi", "description", "library", "kind", "feature", "aliases",
                            "conflicts", "replaces", "gateway", "permissions", "checks", "provides", "needs",
                            "uses", "settings", "store_format"});
  Descriptor descriptor{absolute_path(path), folder_of(path)};
  descriptor.id = read_name(checker.require(root, "id"), checker);
  if (descriptor.id == "host") checker.complain(*root.find("id"), "the id 'host' is the host's own");
  descriptor.version = checker.string(checker.require(root, "version"));
  descriptor.abi = read_version(checker.require(root, "abi"), checker);
  checker.string(root.find("description"));
  descriptor.library = read_name(root.find("library"), checker, descriptor.id + ".so");
  descriptor.is_gateway = checker.boolean(root.find("gateway"), false);
  descriptor.permissions = checker.strings(root.find("permissions"));
  descriptor.checks = checker.strings(root.find("checks"));
  descriptor.provides = read_interfaces(root.find("provides"), checker);
  descriptor.needs = read_interfaces(root.find("needs"), checker);
  descriptor.uses = read_interfaces(root.find("uses"), checker);
  descriptor.settings = read_setting_specs(root.find("settings"), checker);
  descriptor.store_format = checker.integer(root.find("store_format"), 1, INT32_MAX, 1);
  read_kind(root, descriptor, checker);
  CARHOST_TRY(checker.status());
  return descriptor;
}

Status check_abi(const Descriptor& descriptor) {
  constexpr Version kOwn{CARHOST_ABI_MAJOR, CARHOST_ABI_MINOR};
  if (kOwn.serves(descriptor.abi)) return {};
  return make_error(Code::INCOMPATIBLE, descriptor.path, ": the plugin needs ABI ", descriptor.abi,
                    ", and this host has ", kOwn);
}

Result<std::shared_ptr<const Schema>> parse_schema(const Descriptor& descriptor, const InterfaceRef& provided,
                                                   std::string bytes) {
  auto schema = Schema::parse(std::move(bytes), provided.name);
  if (!schema) return schema.error().within(descriptor.schema_path(provided.name));
  if ((*schema)->version.serves(provided.version)) return schema;
  return make_error(Code::INCOMPATIBLE, descriptor.path, ": it says that it provides ", provided,
                    ", but its schema has version ", (*schema)->version);
}

}  // namespace carhost::runtime
