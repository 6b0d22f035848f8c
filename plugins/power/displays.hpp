#pragma once

#include "settings.hpp"

#include <carhost/interfaces/hal.system.hpp>
#include <carhost/interfaces/power.hpp>

namespace carhost::power {

/// Which displays are lit: the policy, and for passengers' displays their mode, switch and idleness.
class Displays : Pinned {
 public:
  /// `on_brightness(port, percent)` runs when a display appears, and when its brightness changes.
  Displays(Context& context, const Settings& settings, Callback<void(int, int)> on_brightness);

  void allow(bool allowed);
  /// Finishes when the driver has answered every change so far.
  Async<void> settled();

  const DisplayList& list() const { return list_.get(); }
  Status add_watcher(Stream<DisplayList> stream) { return list_.add(std::move(stream)); }
  /// The port itself if there is such a display, and else the main display's.
  int known_or_main(int port) const { return screens_.contains(port) ? port : main_port_; }
  int main_port() const { return main_port_; }

  Async<void> set_brightness(int port, int percent);
  Status set_power(const DisplayPower& request);
  Async<void> set_mode(DisplayModeRequest request);
  Status note_activity(int port);
  Status occupy(int port, Stream<Empty> stream);

 private:
  struct Screen {
    hal::system::Backlight backlight;
    DisplayMode mode = DisplayMode::ALWAYS_ON;
    bool switched_on = true;
    bool idle = false;
    std::optional<bool> asked;  ///< What the driver was last told.
    Handle idle_timer;
  };

  void on_backlights(const hal::system::BacklightList& list);
  Result<Screen*> find(int port);
  Result<Screen*> find_passenger(int port);
  void wake(Screen& screen);
  void update();
  Async<void> send(hal::system::BacklightChange change);

  Context& context_;
  hal::system::Proxy system_{context_};
  const int main_port_;
  const Duration idle_time_;
  Callback<void(int, int)> on_brightness_;
  std::optional<bool> allowed_;
  std::map<int, Screen> screens_;
  std::map<int, Broadcast<Empty>> occupants_;
  Published<DisplayList> list_;
  Turns turns_;
  Handle watch_;
};

}  // namespace carhost::power
