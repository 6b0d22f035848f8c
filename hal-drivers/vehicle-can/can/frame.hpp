#pragma once

#include <carhost/text.hpp>

#include <array>
#include <span>

namespace carhost::can {

/// An identifier, with `kExtended` set if it has 29 bits. DBC files and the kernel both spell it so.
using FrameId = std::uint32_t;
inline constexpr FrameId kExtended = 0x80000000;
inline constexpr FrameId kMaxStandardId = 0x7FF;
inline constexpr FrameId kMaxExtendedId = 0x1FFFFFFF;

inline constexpr std::size_t kMaxClassicSize = 8;
inline constexpr std::size_t kMaxFdSize = 64;

enum class FrameKind : std::uint8_t {
  DATA,
  REMOTE,
  /// A controller's report. Its id and data are those of <linux/can/error.h>.
  ERROR,
};

struct Frame {
  FrameId id = 0;
  FrameKind kind = FrameKind::DATA;
  bool fd = false;
  bool bit_rate_switch = false;
  std::uint8_t size = 0;
  /// The slack lets a signal be read as one word wherever it starts.
  std::array<std::uint8_t, kMaxFdSize + 8> data{};

  std::span<const std::uint8_t> bytes() const { return {data.data(), size}; }
};

/// The payload size that each data length code stands for in CAN FD.
inline constexpr std::array<std::uint8_t, 16> kFdSizes = {0, 1,  2,  3,  4,  5,  6,  7,
                                                          8, 12, 16, 20, 24, 32, 48, 64};

/// The smallest data length code that holds `size` bytes.
std::size_t length_code(std::size_t size);

/// Hexadecimal digits without a prefix; at most eight.
std::optional<std::uint32_t> parse_hex(std::string_view digits);
/// Appends pairs of digits to the payload. False if they are not such, or do not fit.
bool append_hex_bytes(std::string_view digits, Frame& frame);
std::string hex_bytes(std::span<const std::uint8_t> bytes);
/// Three digits, or eight for an extended id.
std::string hex_id(FrameId id);

}  // namespace carhost::can
