// The ways to reach a CAN bus.
#pragma once

#include "can/frame.hpp"

#include <carhost/context.hpp>

namespace carhost::can {

/// An open bus. It lasts until it fails; the next attempt makes a new one.
class Link : Pinned {
 public:
  /// Nothing here runs before the link has been made, or within `send`, and nothing here may destroy the
  /// link.
  struct Listener {
    Callback<void(std::span<const Frame>)> on_frames;
    /// Frames that a buffer dropped, or that could not be understood.
    Callback<void(std::uint64_t)> on_lost;
    /// The last call. Success is the end of a log.
    Callback<void(const Status&)> on_end;
  };

  virtual ~Link() = default;
  /// TRY_AGAIN while the transmit queue is full.
  virtual Status send(const Frame& frame) = 0;
};

using OpenedLink = Result<std::unique_ptr<Link>>;

// In all options, `batch` is how long a busy bus's frames may wait, so that they are read together.

struct SocketOptions {
  std::string interface;
  /// The kernel drops all other ids.
  std::vector<FrameId> wanted;
  Duration batch{};
};
OpenedLink open_socket(Context& context, const SocketOptions& options, Link::Listener listener);

struct SerialOptions {
  std::string device;
  std::int64_t baud = 0;
  /// From `slcan::opening_commands`.
  std::string opening;
  Duration batch{};
};
Status check_baud(std::int64_t baud);
OpenedLink open_serial(Context& context, const SerialOptions& options, Link::Listener listener);

struct ReplayOptions {
  std::string path;
  /// Empty for all.
  std::string channel;
  /// 1 is real time, and 0 as fast as possible.
  double speed = 1;
  bool loop = false;
  Duration batch{};
};
OpenedLink open_replay(Context& context, const ReplayOptions& options, Link::Listener listener);

}  // namespace carhost::can
