#include "can/frame.hpp"

namespace carhost::can {
namespace {
constexpr std::array<std::int8_t, 256> kDigitValues = [] {
  std::array<std::int8_t, 256> values{};
  values.fill(-1);
  for (std::int8_t value = 0; value < 16; ++value) {
    values["0123456789ABCDEF"[value]] = value;
    values["0123456789abcdef"[value]] = value;
  }
  return values;
}();

int digit_value(char digit) { return kDigitValues[static_cast<unsigned char>(digit)]; }
}  // namespace

std::size_t length_code(std::size_t size) {
  std::size_t code = 0;
  while (code + 1 < kFdSizes.size() && kFdSizes[code] < size) ++code;
  return code;
}

std::optional<std::uint32_t> parse_hex(std::string_view digits) {
  if (digits.empty() || digits.size() > 8) return std::nullopt;
  std::uint32_t number = 0;
  for (const char digit : digits) {
    const int value = digit_value(digit);
    if (value < 0) return std::nullopt;
    number = number << 4 | static_cast<std::uint32_t>(value);
  }
  return number;
}

bool append_hex_bytes(std::string_view digits, Frame& frame) {
  if (digits.size() % 2 != 0 || frame.size + digits.size() / 2 > (frame.fd ? kMaxFdSize : kMaxClassicSize)) {
    return false;
  }
  for (std::size_t i = 0; i < digits.size(); i += 2) {
    const int high = digit_value(digits[i]);
    const int low = digit_value(digits[i + 1]);
    if (high < 0 || low < 0) return false;
    frame.data[frame.size++] = static_cast<std::uint8_t>(high << 4 | low);
  }
  return true;
}

std::string hex_bytes(std::span<const std::uint8_t> bytes) {
  std::string digits;
  for (const std::uint8_t byte : bytes) digits += hex(byte, 2).substr(2);
  return digits;
}

std::string hex_id(FrameId id) { return hex(id & kMaxExtendedId, (id & kExtended) != 0 ? 8 : 3).substr(2); }

}  // namespace carhost::can
