#pragma once

#include "process.hpp"

#include <carhost/client.hpp>
#include <carhost/interfaces/host.hpp>

namespace carhost::bench {

/// A manifest for `vehicle`, `property` and the benchmark's driver. Other services that can run without a HAL
/// or a feature run too, as they would in a car.
std::string bench_manifest(const std::string& board_path, bool isolates_driver, int extra_properties = 0);

/// A real carhostd, with its own socket and state.
class HostProcess : Pinned {
 public:
  struct Options {
    std::string manifest;
    std::string plugin_folder = CARHOST_BENCH_PARTS "/vehicle-bench";
    std::vector<std::string> environment = {};
  };

  /// Returns once start-up is complete.
  explicit HostProcess(Options options);
  ~HostProcess();

  /// Stops it and starts it again. The result is the time from its exec until it answered a read of
  /// INFO_MAKE.
  Duration restart();
  /// From the last exec until every plugin had started.
  Duration time_until_ready() const { return time_until_ready_; }

  int pid() const { return process_->pid(); }
  std::string socket() const { return scratch_ / "socket"; }
  Car& car() { return *car_; }
  std::vector<host::PluginInfo> running_plugins();

 private:
  void check_alive();

  Options options_;
  Scratch scratch_;
  std::optional<Process> process_;
  std::optional<Car> car_;
  Duration time_until_ready_{};
};

}  // namespace carhost::bench
