#pragma once

#include "bus/link.hpp"

#include <carhost/interfaces/bus_health.hpp>

namespace carhost::can {

/// Keeps one bus open: retries it, follows its controller's state, and tells `bus-health` how it is.
class Connection : Pinned {
 public:
  using Opener = Callback<OpenedLink(Link::Listener)>;
  struct Listener {
    /// Data frames only.
    Callback<void(const Frame&, Duration now)> on_frame;
    /// After each run of frames.
    Callback<void()> on_batch;
    Callback<void(bus_health::BusState)> on_state;
  };

  Connection(Context& context, std::string name, Opener opener, Listener listener);

  void start(Duration delay);
  /// Errors are refusals, with a `StatusCode`.
  Status send(const Frame& frame);
  void count_rejected() { ++sample_.rejected_frames; }
  const bus_health::BusSample& sample() const { return sample_; }

 private:
  void open();
  void receive(std::span<const Frame> frames);
  void follow_controller(const Frame& error);
  void end(const Status& status);
  void enter(bus_health::BusState state, const std::string& cause = {});
  void report();

  Context& context_;
  Opener opener_;
  Listener listener_;
  bus_health::BusSample sample_;
  Duration retry_delay_;
  std::unique_ptr<Link> link_;
  Handle next_step_;
  Handle reporter_;
  Handle pending_report_;
};

}  // namespace carhost::can
