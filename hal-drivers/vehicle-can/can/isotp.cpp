#include "can/isotp.hpp"

#include <algorithm>

namespace carhost::can::isotp {
namespace {
enum FrameType { kSingle, kFirst, kConsecutive, kFlowControl };
constexpr std::uint8_t kPadding = 0xCC;
constexpr std::size_t kBytesPerFrame = 7;

Frame padded(FrameId id, std::uint8_t header, std::span<const std::uint8_t> payload) {
  Frame frame;
  frame.id = id;
  frame.size = kMaxClassicSize;
  std::fill_n(frame.data.begin(), frame.size, kPadding);
  frame.data[0] = header;
  std::copy(payload.begin(), payload.end(), frame.data.begin() + 1);
  return frame;
}
}  // namespace

Frame single_frame(FrameId id, std::span<const std::uint8_t> payload) {
  return padded(id, static_cast<std::uint8_t>(payload.size()), payload);
}

Frame flow_control(FrameId id) {
  constexpr std::array<std::uint8_t, 2> kNoBlocksNoPause = {0, 0};
  return padded(id, kFlowControl << 4, kNoBlocksNoPause);
}

Receiver::Step Receiver::feed(const Frame& frame) {
  if (frame.size < 2 || frame.size > kMaxClassicSize) return Step::IGNORED;
  const unsigned low = frame.data[0] & 0xFU;
  const std::span<const std::uint8_t> rest = frame.bytes().subspan(1);
  switch (frame.data[0] >> 4) {
    case kSingle:
      if (low == 0 || low > rest.size()) return Step::IGNORED;
      payload_.assign(rest.begin(), rest.begin() + low);
      expected_size_ = low;
      return Step::COMPLETE;
    case kFirst: {
      const std::size_t size = low << 8 | rest[0];
      if (size <= kBytesPerFrame || rest.size() < kBytesPerFrame) return Step::IGNORED;
      payload_.assign(rest.begin() + 1, rest.end());
      expected_size_ = size;
      next_number_ = 1;
      return Step::BEGUN;
    }
    case kConsecutive: {
      if (!in_progress()) return Step::IGNORED;
      const std::size_t wanted = std::min(expected_size_ - payload_.size(), kBytesPerFrame);
      if (low != next_number_++ % 16 || rest.size() < wanted) {
        *this = {};
        return Step::BROKEN;
      }
      const auto part = rest.first(wanted);
      payload_.insert(payload_.end(), part.begin(), part.end());
      return in_progress() ? Step::CONTINUED : Step::COMPLETE;
    }
    default:
      return Step::IGNORED;
  }
}

}  // namespace carhost::can::isotp
