#pragma once

#include "config/catalog.hpp"
#include "config/manifest.hpp"

namespace carhost::config {

/// A plugin that has passed every check that needs none of its code, ready to be mapped.
struct Image {
  PackagePtr package;
  std::vector<std::shared_ptr<const runtime::Schema>> schemas;
  Fd copy;            ///< A sealed copy of the library. If empty, the file itself is mapped.
  std::string build;  ///< Differs if any of the plugin's files does.

  const runtime::Descriptor& descriptor() const { return package->descriptor; }
  std::shared_ptr<const runtime::Schema> schema_of(std::string_view interface) const;
};
using ImagePtr = std::shared_ptr<const Image>;

struct Trust {
  bool development = true;
  std::vector<std::string> keys;  ///< Raw. If there are any, every plugin must be signed with one.
};

/// Makes images. A library is mapped from a sealed copy in memory, so that what was verified is what runs, a
/// new build at an old path is new to the dynamic loader, and overwriting the file cannot hurt the host.
/// Unsigned built-in plugins, which a package manager replaces safely, skip the copy until they change.
class ImageMaker {
 public:
  Result<ImagePtr> make(const PackagePtr& package, const Trust& trust, const PluginOptions& options);

 private:
  Result<Fd> sealed_copy(const std::string& name, std::string_view bytes);

  std::map<std::string, std::string> first_stamps_;  ///< By path.
  /// By digest. They stay open like the code that was mapped from them, which also keeps their /proc names
  /// unique.
  std::map<std::string, Fd> copies_;
};

/// A read-only file in memory.
Result<Fd> sealed_file(const std::string& name, std::string_view bytes);

}  // namespace carhost::config
