#pragma once

#include "settings.hpp"

#include <carhost/interfaces/hal.system.hpp>

namespace carhost::system_linux {

/// The level, from 1 to `max`, that looks like `percent` of full brightness. 0 would be dark on many panels.
std::int64_t level_for(int percent, std::int64_t max);
/// The lowest percentage that gives at least this level.
int percent_for(std::int64_t level, std::int64_t max);

/// The devices in class/backlight.
class Backlights : Pinned {
 public:
  explicit Backlights(Context& context) : context_(context) {}

  Status start(const Settings& settings);
  Status add_watcher(Stream<hal::system::BacklightList> stream) { return list_.add(std::move(stream)); }
  Async<void> change(hal::system::BacklightChange change);

 private:
  struct Device {
    std::string folder;
    std::int64_t max = 0;
    hal::system::Backlight state;
  };

  Status add(int port, const std::string& folder);
  void refresh();

  Context& context_;
  std::map<int, Device> devices_;
  Published<hal::system::BacklightList> list_;
  Turns writers_;
  bool writing_ = false;
  Handle watch_;
};

}  // namespace carhost::system_linux
