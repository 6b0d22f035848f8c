#include "config/catalog.hpp"

#include "config/files.hpp"

#include <carhost/file.hpp>

namespace carhost::config {
namespace {

Status scan_folder(const std::string& root, bool is_built_in, Catalog& catalog) {
  std::vector<std::string> folders = CARHOST_TRY(list_folder(root));
  folders.insert(folders.begin(), root);
  for (const std::string& folder : folders) {
    if (!exists(folder + "/plugin.toml")) continue;
    const auto package = read_package(folder + "/plugin.toml", is_built_in);
    if (package) {
      catalog.add(*package);
    } else {
      catalog.rejects.push_back({folder.substr(folder.rfind('/') + 1), folder, package.error()});
    }
  }
  return {};
}

}  // namespace

Result<PackagePtr> read_package(const std::string& path, bool is_built_in) {
  const std::string file = is_folder(path) ? path + "/plugin.toml" : path;
  std::string bytes = CARHOST_TRY(read_file(file, std::size_t{1} << 20));
  runtime::Descriptor descriptor = CARHOST_TRY(runtime::parse_descriptor(bytes, file));
  return std::make_shared<Package>(Package{std::move(descriptor), std::move(bytes), is_built_in});
}

void Catalog::add(PackagePtr package) {
  const runtime::Descriptor& added = package->descriptor;
  const auto [first, is_new] = by_id_.emplace(added.id, package);
  if (is_new) return packages.push_back(std::move(package));
  const std::string& first_path = first->second->descriptor.path;
  if (real_path(first_path) == real_path(added.path)) return;
  rejects.push_back({added.id, added.folder,
                     invalid_argument("two plugins have the id '", added.id, "': ", first_path,
                                      " is used, and ", added.path, " is not")});
}

PackagePtr Catalog::find(const std::string& id) const {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : found->second;
}

std::vector<std::string> Catalog::ids() const {
  std::vector<std::string> all;
  all.reserve(packages.size());
  for (const PackagePtr& package : packages) all.push_back(package->descriptor.id);
  return all;
}

Result<Catalog> scan_plugins(const std::string& built_in_folder,
                             const std::vector<std::string>& extra_folders) {
  Catalog catalog;
  if (is_folder(built_in_folder)) CARHOST_TRY(scan_folder(built_in_folder, true, catalog));
  for (const std::string& folder : extra_folders)
    CARHOST_TRY(scan_folder(runtime::absolute_path(folder), false, catalog));
  return catalog;
}

}  // namespace carhost::config
