#pragma once

#include "runtime/router.hpp"
#include "runtime/setting_spec.hpp"

namespace carhost::runtime {

enum class PluginKind { MANDATORY, OPTIONAL, EXPERIMENTAL, INTERNAL, DRIVER };
std::string_view name_of(PluginKind kind);

struct InterfaceRef {
  std::string name;
  Version version;
};
inline std::string to_text(const InterfaceRef& interface) {
  return cat(interface.name, ' ', interface.version);
}

/// A plugin.toml: all that can be known of a plugin without running its code.
struct Descriptor {
  std::string path;
  std::string folder;

  std::string id;
  std::string version;
  Version abi;
  std::string library;  ///< A file name in the folder.
  PluginKind kind = PluginKind::INTERNAL;
  std::string feature;
  std::vector<std::string> aliases;
  std::vector<std::string> conflicts;
  std::string replaces;
  bool is_gateway = false;  ///< It passes on what outsiders send, so its calls count as an app's.
  std::vector<std::string> permissions;
  std::vector<std::string> checks;
  std::vector<InterfaceRef> provides;
  std::vector<InterfaceRef> needs;
  std::vector<InterfaceRef> uses;
  std::vector<SettingSpec> settings;
  std::int64_t store_format = 1;  ///< The newest that it reads.

  const InterfaceRef* provided(std::string_view interface) const;
  std::string library_path() const { return cat(folder, '/', library); }
  std::string schema_path(std::string_view interface) const { return cat(folder, '/', interface, ".bfbs"); }
  /// How the router sees its calls.
  Identity identity() const;
};

/// `bytes` are those of the file at `path`, in any encoding.
Result<Descriptor> parse_descriptor(std::string_view bytes, const std::string& path);

/// Fails with INCOMPATIBLE if this host's ABI does not serve the plugin.
Status check_abi(const Descriptor& descriptor);

/// Parses the schema of a provided interface, and holds it against the version that the descriptor states.
Result<std::shared_ptr<const Schema>> parse_schema(const Descriptor& descriptor, const InterfaceRef& provided,
                                                   std::string bytes);

/// Whether text can be an id or an interface's name, and so part of a file's name.
bool is_plain_name(std::string_view name);

}  // namespace carhost::runtime
