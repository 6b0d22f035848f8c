#include "catalog.hpp"

#include <carhost/file.hpp>

#include <dirent.h>
#include <sys/inotify.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>

namespace carhost::package {
namespace {

constexpr std::string_view kSuffix = ".desktop";
constexpr std::size_t kMaxEntrySize = std::size_t{1} << 20;
constexpr int kMaxDepth = 4;

/// A folder that does not exist yet is awaited in its nearest parent.
void watch_folder(const Fd& inotify, std::string path) {
  std::uint32_t events = IN_CREATE | IN_CLOSE_WRITE | IN_DELETE | IN_MOVE | IN_ATTRIB | IN_MOVE_SELF;
  while (::inotify_add_watch(inotify.get(), path.c_str(), events | IN_MASK_ADD) < 0 && errno == ENOENT &&
         path.size() > 1) {
    path.resize(std::max<std::size_t>(path.rfind('/'), 1));
    events = IN_CREATE | IN_MOVED_TO;
  }
}

Result<std::vector<std::string>> names_in(const std::string& folder) {
  DIR* listing = ::opendir(folder.c_str());
  if (listing == nullptr) return errno_error(folder);
  std::vector<std::string> names;
  while (const dirent* item = ::readdir(listing)) {
    if (item->d_name[0] != '.') names.emplace_back(item->d_name);
  }
  ::closedir(listing);
  std::ranges::sort(names);
  return names;
}

Result<App> read_entry(const std::string& path, const std::string& id) {
  const std::string text = CARHOST_TRY(read_text_file(path, kMaxEntrySize));
  return parse_desktop_entry(text, id, path);
}

void read_folder(Catalog& catalog, const Folder& folder, const Fd& inotify, const std::string& prefix,
                 int depth) {
  watch_folder(inotify, folder.path);
  const auto names = names_in(folder.path);
  if (!names && names.code() != Code::NOT_FOUND) catalog.faults.push_back(names.error().message);
  for (const std::string& name : names.value_or({})) {
    const std::string path = cat(folder.path, '/', name);
    struct stat status {};
    if (::stat(path.c_str(), &status) == 0 && S_ISDIR(status.st_mode)) {
      if (depth < kMaxDepth)
        read_folder(catalog, {path, folder.origin}, inotify, cat(prefix, name, '-'), depth + 1);
      continue;
    }
    if (!name.ends_with(kSuffix)) continue;
    const std::string id = prefix + name.substr(0, name.size() - kSuffix.size());
    if (std::ranges::count(catalog.apps, id, &App::id) > 0) continue;
    const auto app = read_entry(path, id);
    if (!app) catalog.faults.push_back(app.error().message);
    // A hidden or faulty entry still keeps its id from later folders.
    catalog.apps.push_back(app.value_or({.id = id}));
    catalog.apps.back().origin = folder.origin;
  }
}

}  // namespace

Name Name::of(const std::string& text) {
  const std::size_t slash = text.find('/');
  return {text.substr(0, slash), slash == std::string::npos ? kMainActivity : text.substr(slash + 1)};
}

const App* Catalog::find(const std::string& id) const {
  const auto found = std::ranges::find(apps, id, &App::id);
  return found == apps.end() ? nullptr : &*found;
}

const EntryPoint* Catalog::find(const Name& name) const {
  const App* app = find(name.app);
  if (app == nullptr) return nullptr;
  const auto found = std::ranges::find(app->activities, name.activity, &EntryPoint::name);
  return found == app->activities.end() ? nullptr : &*found;
}

std::optional<Name> Catalog::match(const std::string& app_id) const {
  const App* by_id = find(app_id);
  for (const App& app : apps) {
    // An entry's id beats another's claim, unless that one is trusted more.
    if (by_id != nullptr && by_id->origin <= app.origin) break;
    const auto found = std::ranges::find(app.activities, app_id, &EntryPoint::app_id);
    if (found != app.activities.end()) return Name{app.id, found->name};
  }
  if (by_id == nullptr) return {};
  return Name{app_id, kMainActivity};
}

Catalog read_catalog(const std::vector<Folder>& folders, const Fd& inotify) {
  Catalog catalog;
  for (const Folder& folder : folders) read_folder(catalog, folder, inotify, {}, 0);
  std::erase_if(catalog.apps, [](const App& app) { return app.activities.empty(); });
  return catalog;
}

}  // namespace carhost::package
