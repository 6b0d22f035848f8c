#pragma once

#include <carhost/interfaces/bus_health.hpp>

#include <deque>

namespace carhost::bus_health {

/// How much a counter has grown of late.
class RecentGrowth {
 public:
  /// A total that falls belongs to a counter that began again.
  void note(std::uint64_t total, Duration now, Duration window);
  std::uint64_t within(Duration window, Duration now) const;

 private:
  std::uint64_t total_ = 0;
  std::deque<std::pair<Duration, std::uint64_t>> steps_;
};

/// The rules that make faults of what buses and drivers do. Its owner keeps the time.
class Monitor {
 public:
  struct Limits {
    Duration silence{};
    std::uint64_t error_frames = 0;
    Duration error_window{};
    std::uint64_t driver_restarts = 0;
    Duration driver_window{};
  };

  explicit Monitor(const Limits& limits) : limits_(limits) {}

  Status observe_bus(const BusSample& sample, Duration now);
  /// `failure` is why the driver is down for good, if it is.
  void observe_driver(const std::string& id, std::uint64_t restarts,
                      const std::optional<std::string>& failure, Duration now);
  /// A car that is switched off lets its buses sleep.
  void set_switched_off(bool off, Duration now);
  /// Forgets the buses whose driver has stopped telling of them.
  void forget_unreported(Duration now);

  /// Without their `since_ns`.
  std::vector<Fault> faults(Duration now) const;
  std::vector<BusSample> buses() const;

 private:
  struct BusRecord {
    BusSample sample;
    Duration reported{};
    Duration quiet_since{};
    RecentGrowth errors;
  };
  struct DriverRecord {
    RecentGrowth restarts;
    std::optional<std::string> failure;
  };

  Limits limits_;
  std::map<std::string, BusRecord> buses_;
  std::map<std::string, DriverRecord> drivers_;
  bool switched_off_ = false;
};

}  // namespace carhost::bus_health
