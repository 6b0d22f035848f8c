#pragma once

#include "pipeline.hpp"

#include <condition_variable>
#include <thread>

namespace carhost::camera_gstreamer {

/// Keeps one camera's pipeline going, on a thread of its own, since changing its state can block.
class Source : Pinned {
 public:
  struct Timing {
    Duration stall;
    Duration retry;
  };
  /// Both run on other threads. `on_health` gets success when the camera can be opened.
  struct Handlers {
    Callback<void(const Status&)> on_health;
    Callback<void(const Sample&)> on_sample;
  };

  Source(Recipe recipe, Timing timing, Handlers handlers);
  /// Blocks until the pipeline is down.
  ~Source();

  /// Any thread.
  void set_wanted(bool wanted);

 private:
  using Clock = std::chrono::steady_clock;

  void run();
  /// The life of one pipeline. None plays twice, since GStreamer links a decoder's late pads only once.
  Status operate();
  /// False if the source is being destroyed.
  bool await_demand();
  Status await_end();
  bool should_play() const { return wanted_ || recipe_.always_on; }
  void take(const Sample& sample);
  void report(const Status& health);

  const Recipe recipe_;
  const Timing timing_;
  const Handlers handlers_;
  std::optional<Error> reported_;

  std::mutex mutex_;
  std::condition_variable changed_;
  bool wanted_ = false;
  bool quitting_ = false;
  std::optional<Status> ended_;
  Clock::time_point last_sign_of_life_;
  bool has_sent_ = false;
  std::thread thread_;
};

}  // namespace carhost::camera_gstreamer
