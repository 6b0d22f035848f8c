#include "config/files.hpp"
#include "config/manifest.hpp"

namespace carhost::config {
namespace {

constexpr std::size_t kMaxIncludeDepth = 32;

class LayerReader {
 public:
  Status read(const std::string& path) {
    if (!is_folder(path)) return read_file_once(path);
    bool has_any = false;
    for (const std::string& entry : CARHOST_TRY(list_folder(path))) {
      if (!entry.ends_with(".toml")) continue;
      has_any = true;
      CARHOST_TRY(read_file_once(entry));
    }
    return has_any || !open_.empty() ? Status() : invalid_argument(path, ": the folder has no *.toml file");
  }

  std::vector<runtime::Toml> layers;

 private:
  /// A base that two files include counts once, or it would undo the first of them.
  Status read_file_once(const std::string& path) {
    const std::string identity = real_path(path);
    if (contains(open_, identity)) {
      return invalid_argument(include_at_, ": the includes form a loop: ", join(open_, " -> "), " -> ",
                              identity, "; remove one of them");
    }
    if (contains(done_, identity)) return {};
    if (open_.size() == kMaxIncludeDepth)
      return invalid_argument(include_at_, ": includes nest more than ", kMaxIncludeDepth, " deep");

    runtime::Toml layer = CARHOST_TRY(runtime::read_toml(path));
    open_.push_back(identity);
    // A list of the wrong type is reported with the layer's other faults.
    for (const runtime::Toml* include :
         runtime::TomlChecker().items(layer.find("include"), runtime::Toml::Kind::STRING)) {
      CARHOST_TRY(read_include(*include));
    }
    open_.pop_back();
    done_.push_back(identity);
    layers.push_back(std::move(layer));
    return {};
  }

  Status read_include(const runtime::Toml& include) {
    include_at_ = include.where();
    const std::string path = include.as_path();
    if (exists(path)) return read(path);
    std::vector<std::string> neighbours = list_folder(runtime::folder_of(path)).value_or({});
    for (std::string& neighbour : neighbours) neighbour.erase(0, neighbour.rfind('/') + 1);
    return invalid_argument(include_at_, ": the include ", path, " does not exist",
                            did_you_mean(path.substr(path.rfind('/') + 1), neighbours));
  }

  std::vector<std::string> open_;
  std::vector<std::string> done_;
  std::string include_at_;
};

}  // namespace

Result<Manifest> load_manifest(const std::vector<std::string>& paths) {
  LayerReader reader;
  for (const std::string& path : paths) CARHOST_TRY(reader.read(path));
  Manifest manifest = CARHOST_TRY(make_manifest(reader.layers));
  if (manifest.development) return manifest;
  for (const std::string& file : manifest.files) CARHOST_TRY(check_only_owner_can_write(file));
  for (const Named& key : manifest.trusted_keys) {
    if (const Status status = check_only_owner_can_write(key.name); !status)
      return status.error().within(key.where);
  }
  return manifest;
}

}  // namespace carhost::config
