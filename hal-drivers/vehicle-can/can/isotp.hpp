// ISO 15765-2 on classic CAN, as a tester needs it: requests fit one frame, and answers may take many.
#pragma once

#include "can/frame.hpp"

namespace carhost::can::isotp {

/// At most seven bytes, padded to eight.
Frame single_frame(FrameId id, std::span<const std::uint8_t> payload);
/// Tells a sender to send all the rest without pause.
Frame flow_control(FrameId id);

/// Puts one sender's frames together. Its owner keeps the time.
class Receiver {
 public:
  enum class Step {
    /// Not valid here. What has been received so far stands.
    IGNORED,
    /// The sender now waits for `flow_control`.
    BEGUN,
    CONTINUED,
    /// `payload` is whole.
    COMPLETE,
    /// A frame was lost, and the message with it.
    BROKEN,
  };

  Step feed(const Frame& frame);
  bool in_progress() const { return payload_.size() < expected_size_; }
  const std::vector<std::uint8_t>& payload() const { return payload_; }

 private:
  std::vector<std::uint8_t> payload_;
  std::size_t expected_size_ = 0;
  unsigned next_number_ = 0;
};

}  // namespace carhost::can::isotp
