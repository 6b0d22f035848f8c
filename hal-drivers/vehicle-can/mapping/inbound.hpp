#pragma once

#include "mapping/mapping.hpp"

namespace carhost::can {

/// Turns a bus's frames into property values, and their absence into UNAVAILABLE. Its owner keeps the time.
class Inbound : Pinned {
 public:
  /// The mapping must outlive it. A value is published with each frame, changed or not.
  Inbound(const Mapping& mapping, Callback<void(const vehicle::Value&)> publish);

  /// False if the frame was rejected for its checksum, or for a counter that stood still.
  bool receive(const Frame& frame, Duration now);
  /// Withdraws the values that are too old.
  void expire(Duration now);
  /// When `expire` is due next, or a little earlier; `Duration::max()` for never.
  Duration next_expiry() const { return next_expiry_; }
  /// No frame will follow: withdraws every value, or only those that would never expire.
  void withdraw(Duration now, bool only_unexpiring = false);

 private:
  struct Cell {
    vehicle::Value value;
    bool is_static = false;
    Duration deadline = Duration::max();
    std::uint64_t last_frame = 0;
  };
  struct Source {
    const MessageRules* rules = nullptr;
    std::vector<std::pair<const Binding*, Cell*>> bindings;
    std::optional<std::uint64_t> last_count;
  };

  static bool is_intact(Source& source, const Frame& frame);
  void update(Cell& cell, const Binding& binding, std::uint64_t bits, Duration now);
  void withdraw(Cell& cell, Duration now);

  Callback<void(const vehicle::Value&)> publish_;
  std::map<std::uint64_t, Cell> cells_;
  std::unordered_map<FrameId, Source> sources_;
  std::uint64_t frames_ = 0;
  Duration next_expiry_ = Duration::max();
};

}  // namespace carhost::can
