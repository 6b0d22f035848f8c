#pragma once

#include "mapping/mapping.hpp"

namespace carhost::can {

/// The frame of a write before its value goes in. Fails, naming them, for signals that nothing fills.
Result<Frame> prototype_of(const Binding& write, const MessageRules& rules);

/// Turns property values into frames. Its owner keeps the time, and sends them.
class Outbound : Pinned {
 public:
  /// The mapping must outlive it.
  explicit Outbound(const Mapping& mapping);

  /// Null if this bus does not write that area.
  const Binding* find(std::int32_t property, std::int32_t area) const;
  /// Errors are refusals, with a `StatusCode`.
  Result<Frame> compose(const Binding& write, double value, Duration now) const;
  /// Gives a frame its next counter and its checksum.
  void seal(const Layout& layout, Frame& frame) const;

  void note_sent(const Frame& frame) { note(frame, std::nullopt); }
  void note_received(const Frame& frame, Duration now) { note(frame, now); }
  /// Forgets what was held and what was received.
  void forget() { bases_.clear(); }

 private:
  /// The latest frame to which a write applies.
  struct Base {
    Frame frame;
    Duration received{};
  };

  void note(const Frame& frame, std::optional<Duration> received);

  const Mapping& mapping_;
  std::unordered_map<FrameId, std::vector<const Binding*>> writes_by_id_;
  std::map<const Binding*, Base> bases_;
  std::unordered_map<FrameId, std::uint64_t> last_counts_;
};

}  // namespace carhost::can
