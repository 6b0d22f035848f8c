#pragma once

#include "daemon/child_process.hpp"
#include "daemon/state_folder.hpp"
#include "runtime/router.hpp"

#include <carhost/interfaces/host.hpp>

namespace carhost::daemon {

/// Where the time of the start went.
class Timings {
 public:
  /// Counts from now.
  Timings() : began_(wire::read_clock(CLOCK_MONOTONIC)) {}

  Duration elapsed() const { return wire::read_clock(CLOCK_MONOTONIC) - began_; }
  /// The step lasts until the handle is dropped.
  Handle measure(std::string step) {
    if (is_closed_) return {};
    steps_.push_back({std::move(step), elapsed() / 1us});
    return Handle([this, index = steps_.size() - 1] {
      steps_[index].duration_us = elapsed() / 1us - steps_[index].begin_us;
    });
  }
  /// Ends the list with the whole start.
  void close() {
    steps_.push_back({"total", 0, elapsed() / 1us});
    is_closed_ = true;
  }
  const std::vector<host::Timing>& steps() const { return steps_; }

 private:
  Duration began_;
  std::vector<host::Timing> steps_;
  bool is_closed_ = false;
};

/// What every plugin's life runs on.
struct Platform {
  runtime::Loop& loop;
  runtime::Router& router;
  StateFolder& state;
  ChildProcesses& children;
  Timings& timings;
  bool is_startup_complete = false;
};

}  // namespace carhost::daemon
