#pragma once

#include "displays.hpp"
#include "vehicle_link.hpp"

namespace carhost::power {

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
    std::deque<int> echoes;      ///< Levels that we wrote, which the vehicle may send back.
    std::deque<int> applying;    ///< Percentages from the vehicle, which the driver may report.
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
