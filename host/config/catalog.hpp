#pragma once

#include "runtime/descriptor.hpp"

namespace carhost::config {

/// An installed plugin.
struct Package {
  runtime::Descriptor descriptor;
  std::string descriptor_bytes;  ///< What was parsed is what a signature is held against.
  bool is_built_in = false;
};
using PackagePtr = std::shared_ptr<const Package>;

/// `path` is a plugin.toml, or its folder.
Result<PackagePtr> read_package(const std::string& path, bool is_built_in = false);

struct Catalog {
  /// A folder that cannot be used as a plugin.
  struct Reject {
    std::string id;  ///< The folder's name, if the id could not be read.
    std::string folder;
    Error why;
  };

  /// Of two plugins with one id the first stays, so that a stray copy cannot take a service away.
  void add(PackagePtr package);
  PackagePtr find(const std::string& id) const;
  std::vector<std::string> ids() const;

  std::vector<PackagePtr> packages;  ///< In the order found.
  std::vector<Reject> rejects;

 private:
  std::map<std::string, PackagePtr> by_id_;
};

/// Finds FOLDER/plugin.toml and FOLDER/*/plugin.toml. Fails only if one of `extra_folders` cannot be read.
Result<Catalog> scan_plugins(const std::string& built_in_folder,
                             const std::vector<std::string>& extra_folders);

}  // namespace carhost::config
