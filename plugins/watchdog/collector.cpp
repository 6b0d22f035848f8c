#include "collector.hpp"

#include <carhost/account.hpp>

namespace carhost::watchdog {
namespace {

constexpr std::size_t kLongestPackage = 256;

bool lies_in(std::string_view path, std::string_view folder) {
  if (folder.ends_with('/')) folder.remove_suffix(1);
  return path.starts_with(folder) && (path.size() == folder.size() || path[folder.size()] == '/');
}

}  // namespace

Result<std::map<std::string, Component>> Collector::read_apps() {
  std::map<std::string, Component> components;
  for (const Settings::AppsEntry& app : settings_.apps) {
    const auto fault = [&](const char* cause) {
      return invalid_argument("the setting apps: '", app.name, "' ", cause);
    };
    if (app.name.empty() || app.name.size() > kLongestPackage || app.name[0] == '/' || app.name[0] == '[')
      return fault("is empty, too long, or looks like a program's path");
    if (!app.program && !app.cgroup && !app.user) return fault("needs a program, a cgroup or a user");
    for (const std::optional<std::string>& path : {app.program, app.cgroup}) {
      if (path && (!path->starts_with('/') || *path == "/")) return fault("needs an absolute path below /");
    }
    app_uids_.emplace_back();
    if (app.user) app_uids_.back() = CARHOST_TRY(uid_of(*app.user));
    const Component component = app.component == "system"   ? Component::SYSTEM
                                : app.component == "vendor" ? Component::VENDOR
                                                            : Component::THIRD_PARTY;
    if (components.emplace(app.name, component).first->second != component)
      return fault("has two components");
  }
  return components;
}

Writer Collector::writer_of(const procfs::ProcessInfo& process) const {
  if (process.program.empty()) return {"[kernel]", process.uid};
  for (std::size_t i = 0; i < app_uids_.size(); ++i) {
    const Settings::AppsEntry& app = settings_.apps[i];
    if ((!app.program || lies_in(process.program, *app.program)) &&
        (!app.cgroup || lies_in(process.cgroup, *app.cgroup)) &&
        app_uids_[i].value_or(process.uid) == process.uid) {
      return {app.name, process.uid};
    }
  }
  return {process.program.substr(0, kLongestPackage), process.uid};
}

Async<std::vector<procfs::ProcessInfo>> Collector::processes() {
  return context_.offload([root = settings_.proc_root] {
    return Result<std::vector<procfs::ProcessInfo>>(procfs::read_processes(root));
  });
}

Async<std::vector<Collector::Sighting>> Collector::collect() {
  std::vector<procfs::ProcessInfo> all = CO_TRY(processes());
  const std::vector<procfs::IoCounters> growth = meter_.take(all);
  const bool counts = std::exchange(has_baseline_, true);
  std::vector<Sighting> sightings;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].has_exited) continue;
    if (!all[i].io && !std::exchange(has_told_of_refusal_, true)) {
      context_.log().info("the writes of some processes, such as ", all[i].pid,
                          ", cannot be read; that takes root, or CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH");
    }
    Writer writer = writer_of(all[i]);
    sightings.push_back({std::move(all[i]), std::move(writer),
                         counts ? static_cast<std::int64_t>(growth[i].stored_bytes()) : 0});
  }
  co_return sightings;
}

bool Collector::are_disks_busy(const std::vector<AlertThreshold>& alerts) {
  const Result<procfs::DiskCounters> disks = procfs::read_disks(settings_.proc_root);
  if (!disks) return false;
  const Duration now = context_.now();
  const Duration jitter = settings_.disk_period_s * 100ms;
  Duration longest{};
  bool is_busy = false;
  for (const AlertThreshold& alert : alerts) {
    longest = std::max<Duration>(longest, alert.duration_s * 1s);
    for (auto then = disk_samples_.rbegin(); then != disk_samples_.rend(); ++then) {
      if (now - then->time + jitter < alert.duration_s * 1s) continue;
      const double rate = (static_cast<double>(disks->written_bytes) - static_cast<double>(then->bytes)) /
                          std::chrono::duration<double>(now - then->time).count();
      is_busy = is_busy || rate >= static_cast<double>(alert.bytes_per_s);
      break;
    }
  }
  while (!disk_samples_.empty() && now - disk_samples_.front().time >= longest) disk_samples_.pop_front();
  disk_samples_.push_back({now, disks->written_bytes});
  return is_busy;
}

}  // namespace carhost::watchdog
