#include "backlights.hpp"

#include "sysfs.hpp"

#include <dirent.h>

#include <algorithm>
#include <cmath>

namespace carhost::system_linux {
namespace {

// The values of bl_power: FB_BLANK_UNBLANK and FB_BLANK_POWERDOWN.
constexpr std::string_view kLit = "0";
constexpr std::string_view kDark = "4";

std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(::opendir(folder.c_str()), &::closedir);
  if (!listing) return names;
  while (const dirent* entry = ::readdir(listing.get())) {
    if (entry->d_name[0] != '.') names.emplace_back(entry->d_name);
  }
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace

std::int64_t level_for(int percent, std::int64_t max) {
  // Hybrid log-gamma, the curve of Android's brightness slider.
  const double signal = std::clamp(percent, 0, 100) / 100.0;
  const double light =
      signal <= 0.5 ? 4 * signal * signal : std::exp((signal - 0.55991073) / 0.17883277) + 0.28466892;
  return 1 + std::llround(std::min(light / 12, 1.0) * static_cast<double>(max - 1));
}

int percent_for(std::int64_t level, std::int64_t max) {
  int percent = 0;
  while (percent < 100 && level_for(percent, max) < level) ++percent;
  return percent;
}

Status Backlights::start(const Settings& settings) {
  const std::string root = settings.sysfs + "/class/backlight/";
  for (const auto& display : settings.displays) {
    CARHOST_TRY(add(static_cast<int>(display.port), root + display.backlight));
  }
  if (settings.displays.empty()) {
    int port = 0;
    for (const std::string& name : names_in(root)) CARHOST_TRY(add(port++, root + name));
  }
  std::vector<std::string> folders;
  for (const auto& entry : devices_) folders.push_back(entry.second.folder);
  watch_ = CARHOST_TRY(watch_folders(context_, folders, [this] { refresh(); }));
  refresh();
  return {};
}

Status Backlights::add(int port, const std::string& folder) {
  if (devices_.contains(port)) return invalid_argument("the setting displays has the port ", port, " twice");
  const std::int64_t max = parse_integer(read_attribute(folder + "/max_brightness")).value_or(0);
  if (max > 0) {
    devices_[port] = {folder, max, {port, true, 0}};
  } else {
    // A missing panel must not cost the car its shutdown.
    context_.log().error("the display on port ", port, " is left out: ", folder, " has no max_brightness");
  }
  return {};
}

void Backlights::refresh() {
  if (writing_) return;
  hal::system::BacklightList list;
  for (auto& [port, device] : devices_) {
    // Several percentages share a level, so the one that was asked for stays while it fits.
    const auto level = parse_integer(read_attribute(device.folder + "/brightness"));
    if (level && *level != level_for(device.state.percent, device.max)) {
      device.state.percent = percent_for(*level, device.max);
    }
    const std::string power = read_attribute(device.folder + "/bl_power");
    if (!power.empty()) device.state.on = power == kLit;
    list.backlights.push_back(device.state);
  }
  list_.set(std::move(list));
}

Async<void> Backlights::change(hal::system::BacklightChange change) {
  if (!devices_.contains(change.port)) co_return not_found("there is no backlight on port ", change.port);
  Device& device = devices_.at(change.port);
  const Handle turn = CO_TRY(writers_.take());
  // A panel behind I2C or a serial link can take many milliseconds.
  writing_ = true;
  Status written = CO_AWAIT(context_.offload([change, folder = device.folder, max = device.max]() -> Status {
    if (change.percent)
      CARHOST_TRY(write_attribute(folder + "/brightness", cat(level_for(*change.percent, max))));
    return change.on ? write_attribute(folder + "/bl_power", *change.on ? kLit : kDark) : Status();
  }));
  writing_ = false;
  if (written && change.percent) device.state.percent = std::clamp(*change.percent, 0, 100);
  refresh();
  co_return written;
}

}  // namespace carhost::system_linux
