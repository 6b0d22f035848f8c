// A scripted drive. Each line is `SECONDS PROPERTY [in AREA] VALUE... [over SECONDS]`, or at last `SECONDS
// repeat`.
#pragma once

#include <carhost/vehicle/driver.hpp>

namespace carhost::vehicle::sim {

struct Drive {
  struct Step {
    Duration time{};
    Value value;
    Duration ramp{};  ///< How long a float takes to get there.
  };

  std::vector<Step> steps;  ///< In the order of their times.
  std::optional<Duration> repeat_after;
};

/// `car` is sorted by id. Every error starts with "`path`:LINE: ".
Result<Drive> parse_drive(std::string_view text, const std::string& path, const std::vector<Config>& car);

/// Plays from its construction on. It wakes only for a step, and while a value ramps.
class DrivePlayer : Pinned {
 public:
  DrivePlayer(Driver& car, Drive drive, Callback<void(const Value&)> send);

 private:
  struct Ramp {
    Value target;
    float from = 0;
    Duration begin{};
    Duration length{};
  };

  void play();
  void begin(const Drive::Step& step);
  void move_ramps(Duration now);

  Driver& car_;
  Drive drive_;
  Callback<void(const Value&)> send_;
  Duration lap_begin_;
  std::size_t next_ = 0;
  std::map<std::uint64_t, Ramp> ramps_;
  Handle timer_;
};

}  // namespace carhost::vehicle::sim
