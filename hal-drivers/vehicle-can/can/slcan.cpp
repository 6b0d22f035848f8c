#include "can/slcan.hpp"

namespace carhost::can::slcan {
namespace {
constexpr std::array<std::int64_t, 9> kBitrates = {10'000,  20'000,  50'000,  100'000,  125'000,
                                                   250'000, 500'000, 800'000, 1'000'000};
constexpr std::string_view kFrameLetters = "tTrRdDbB";
constexpr std::size_t kTimestampDigits = 4;
constexpr std::size_t kLongestLine = 1 + 8 + 1 + 2 * kMaxFdSize + kTimestampDigits;

bool decode_line(std::string_view line, Frame& frame) {
  const bool extended = line[0] < 'a';
  const char letter = static_cast<char>(line[0] | 0x20);
  const std::size_t id_digits = extended ? 8 : 3;
  if (line.size() < id_digits + 2) return false;
  const auto id = parse_hex(line.substr(1, id_digits));
  const auto code = parse_hex(line.substr(1 + id_digits, 1));
  if (!id || !code || *id > (extended ? kMaxExtendedId : kMaxStandardId)) return false;
  frame.id = extended ? *id | kExtended : *id;
  frame.kind = letter == 'r' ? FrameKind::REMOTE : FrameKind::DATA;
  frame.fd = letter == 'd' || letter == 'b';
  frame.bit_rate_switch = letter == 'b';
  const std::string_view rest = line.substr(id_digits + 2);
  const std::size_t digits = letter == 'r' ? 0 : std::size_t{2} * kFdSizes[*code];
  return (rest.size() == digits || rest.size() == digits + kTimestampDigits) &&
         append_hex_bytes(rest.substr(0, digits), frame);
}
}  // namespace

Result<std::string> opening_commands(std::int64_t bitrate, bool listen_only) {
  for (std::size_t code = 0; code < kBitrates.size(); ++code) {
    if (kBitrates[code] == bitrate)
      return cat('\r', kCloseCommand, 'S', code, '\r', listen_only ? "L\r" : "O\r");
  }
  return invalid_argument("slcan has no bit rate ", bitrate, "; it has ", join(kBitrates));
}

std::string encode(const Frame& frame) {
  char letter = frame.kind == FrameKind::REMOTE ? 'r' : 't';
  if (frame.fd) letter = frame.bit_rate_switch ? 'b' : 'd';
  if ((frame.id & kExtended) != 0) letter = static_cast<char>(letter & ~0x20);
  return cat(letter, hex_id(frame.id), hex(length_code(frame.size)).substr(2), hex_bytes(frame.bytes()),
             '\r');
}

void Decoder::feed(std::string_view bytes, std::vector<Frame>& frames) {
  std::size_t begin = 0;
  const auto keep_until = [&](std::size_t end) {
    line_.append(bytes.substr(begin, std::min(end - begin, kLongestLine + 1 - line_.size())));
    begin = end + 1;
  };
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    // A bell is the whole answer to a refused command, such as closing a channel that is closed.
    if (bytes[i] != '\r' && bytes[i] != '\n' && bytes[i] != '\a') continue;
    keep_until(i);
    if (!line_.empty() && kFrameLetters.find(line_[0]) != std::string_view::npos &&
        !decode_line(line_, frames.emplace_back())) {
      frames.pop_back();
      ++garbled_;
    }
    line_.clear();
  }
  keep_until(bytes.size());
}

}  // namespace carhost::can::slcan
