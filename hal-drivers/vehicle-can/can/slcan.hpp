// The text protocol of serial CAN adapters (Lawicel's, with the CANable's letters for CAN FD).
#pragma once

#include "can/frame.hpp"

#include <carhost/handle.hpp>
#include <carhost/result.hpp>

namespace carhost::can::slcan {

/// Closes the channel, sets its bit rate and opens it. A listening adapter does not even acknowledge frames.
Result<std::string> opening_commands(std::int64_t bitrate, bool listen_only);
inline constexpr std::string_view kCloseCommand = "C\r";

std::string encode(const Frame& frame);

/// Finds the frames in an adapter's output, however that is cut into reads.
class Decoder {
 public:
  void feed(std::string_view bytes, std::vector<Frame>& frames);

  /// Lines that began like a frame and were not one.
  std::uint64_t garbled() const { return garbled_; }

 private:
  std::string line_;
  std::uint64_t garbled_ = 0;
};

}  // namespace carhost::can::slcan
