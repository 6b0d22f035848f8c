#pragma once

#include "displays.hpp"
#include "vehicle_link.hpp"

namespace carhost::power {

/// Values that were just written, and may come back as if they were changes. They need not, so they expire.
class Echoes {
 public:
  void expect(int value, Duration now);
  /// Whether the value is such an echo.
  bool take(int value, Duration now);

 private:
  void forget_old(Duration now);

  std::deque<std::pair<int, Duration>> expected_;
};

/// Keeps the backlights and the vehicle's brightness property equal, without either echoing the other.
class BrightnessLink : Pinned {
 public:
  BrightnessLink(Context& context, const VehicleLink& link, Displays& displays)
      : context_(context), link_(link), displays_(displays) {}

  /// Follows the vehicle from now on, and tells it each display's brightness.
  void start();
  void on_local(int port, int percent);
  void send_all();

 private:
  /// For one display.
  struct Exchange {
    std::optional<int> percent;  ///< What both sides last agreed on.
    Echoes levels;               ///< Those that we wrote, which the vehicle may send back.
    Echoes percentages;          ///< Those from the vehicle, which the driver may report.
  };

  bool per_display() const { return link_.config(vehicle::prop::PER_DISPLAY_BRIGHTNESS) != nullptr; }
  std::int64_t max_level() const;
  void on_vehicle(int port, int level);
  void send(int port, int percent);

  Context& context_;
  const VehicleLink& link_;
  Displays& displays_;
  vehicle::Vehicle vehicle_{context_};
  std::map<int, Exchange> exchanges_;
  Handle global_;
  Handle each_;
};

}  // namespace carhost::power
