#include "can/candump.hpp"

#include <carhost/file.hpp>

#include <linux/can.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>

namespace carhost::can {
namespace {
constexpr std::size_t kLogReadSize = std::size_t{32} << 10;
constexpr std::size_t kLongestLogLine = 4096;
constexpr std::size_t kLongestQuote = 40;

std::string_view take_word(std::string_view& text) {
  const auto is_blank = [](char c) { return c == ' ' || c == '\t'; };
  const auto* begin = std::find_if_not(text.begin(), text.end(), is_blank);
  const auto* end = std::find_if(begin, text.end(), is_blank);
  text = {end, text.end()};
  return {begin, end};
}

Status read_id(std::string_view digits, Frame& frame) {
  const auto id = parse_hex(digits);
  if (id && digits.size() == 3 && *id <= kMaxStandardId) {
    frame.id = *id;
  } else if (id && digits.size() == 8 && *id <= kMaxExtendedId) {
    frame.id = *id | kExtended;
  } else if (id && (*id & ~kMaxExtendedId) == CAN_ERR_FLAG) {
    frame.id = *id & kMaxExtendedId;
    frame.kind = FrameKind::ERROR;
  } else {
    return invalid_argument("'", digits.substr(0, kLongestQuote),
                            "' is not a CAN id: 3 hex digits up to 7FF, or 8 up to 1FFFFFFF");
  }
  return {};
}

Result<Frame> as_remote(Frame frame) {
  if (frame.kind == FrameKind::ERROR) return invalid_argument("an error frame cannot be a remote request");
  frame.kind = FrameKind::REMOTE;
  return frame;
}

Error bad_payload(std::string_view digits, const Frame& frame) {
  return invalid_argument("'", digits.substr(0, kLongestQuote), "' is not a payload of at most ",
                          frame.fd ? kMaxFdSize : kMaxClassicSize, " bytes in hex");
}

std::optional<Duration> parse_seconds(std::string_view text) {
  constexpr std::uint64_t kLatestSecond = 9'000'000'000;
  const char* const end = text.data() + text.size();
  std::uint64_t seconds = 0;
  const auto whole = std::from_chars(text.data(), end, seconds);
  if (whole.ec != std::errc() || seconds > kLatestSecond) return std::nullopt;
  Duration time = std::chrono::seconds(seconds);
  if (whole.ptr == end) return time;
  if (*whole.ptr != '.') return std::nullopt;
  Duration place = 100ms;
  for (const char* digit = whole.ptr + 1; digit != end; ++digit, place /= 10) {
    if (*digit < '0' || *digit > '9') return std::nullopt;
    time += place * (*digit - '0');
  }
  return time;
}

/// What follows the id on a screen: "[2] DE AD". CAN FD has a length of two digits.
Result<Frame> parse_screen_frame(std::string_view id, std::string_view rest) {
  const std::string_view length = take_word(rest);
  std::size_t size = 0;
  if (length.size() < 3 || length.front() != '[' || length.back() != ']' ||
      std::from_chars(&length[1], &length.back(), size).ptr != &length.back()) {
    return invalid_argument("not a frame such as '(1.5) can0 123#DEAD' or 'can0 123 [2] DE AD'");
  }
  Frame frame;
  CARHOST_TRY(read_id(id, frame));
  frame.fd = length.size() > 3;
  if (trim(rest).starts_with("remote")) return as_remote(frame);
  while (frame.size < size) {
    const std::string_view digits = take_word(rest);
    if (digits.empty()) return invalid_argument("the frame has ", frame.size, " of its ", size, " bytes");
    if (!append_hex_bytes(digits, frame)) return bad_payload(digits, frame);
  }
  return frame;
}
}  // namespace

Result<Frame> parse_frame(std::string_view text) {
  const std::size_t mark = text.find('#');
  if (mark == std::string_view::npos) return invalid_argument("a frame needs a '#' after its id");
  Frame frame;
  CARHOST_TRY(read_id(text.substr(0, mark), frame));
  std::string_view payload = text.substr(mark + 1);
  if (payload.starts_with('R') || payload.starts_with('r')) return as_remote(frame);
  if (payload.starts_with('#')) {
    const auto flags = parse_hex(payload.substr(1, 1));
    if (!flags) return invalid_argument("a CAN FD frame needs a digit of flags after '##'");
    frame.fd = true;
    frame.bit_rate_switch = (*flags & CANFD_BRS) != 0;
    payload.remove_prefix(2);
  } else if (payload.size() > 2 && payload[payload.size() - 2] == '_') {
    payload.remove_suffix(2);  // a length code above 8, which still means 8 bytes
  }
  while (!payload.empty()) {
    const std::string_view digits = payload.substr(0, payload.find('.'));
    if (!append_hex_bytes(digits, frame)) return bad_payload(digits, frame);
    payload.remove_prefix(std::min(digits.size() + 1, payload.size()));
  }
  return frame;
}

std::string to_text(const Frame& frame) {
  const std::string id =
      frame.kind == FrameKind::ERROR ? hex(frame.id | CAN_ERR_FLAG).substr(2) : hex_id(frame.id);
  if (frame.kind == FrameKind::REMOTE) return id + "#R";
  if (frame.fd) return cat(id, "##", frame.bit_rate_switch ? '1' : '0', hex_bytes(frame.bytes()));
  return cat(id, '#', hex_bytes(frame.bytes()));
}

Result<LoggedFrame> parse_log_line(std::string_view line) {
  LoggedFrame logged;
  line = trim(line);
  if (line.starts_with('(')) {
    const std::size_t close = line.find(')');
    if (close == std::string_view::npos) return invalid_argument("the time has no closing ')'");
    const std::string_view time = line.substr(1, close - 1);
    logged.time = parse_seconds(time);
    const bool is_date = time.find(':') != std::string_view::npos;
    if (!logged.time && !is_date) {
      return invalid_argument("'", time.substr(0, kLongestQuote), "' is not a time in seconds");
    }
    line.remove_prefix(close + 1);
  }
  std::string_view word = take_word(line);
  if (word.find('#') == std::string_view::npos && !trim(line).starts_with('[')) {
    logged.channel = word;
    word = take_word(line);
  }
  if (word == "RX" || word == "TX") {
    for (int column = 0; column < 3; ++column)
      word = take_word(line);  // two flags of `candump -x`, then the id
  }
  logged.frame = CARHOST_TRY(word.find('#') != std::string_view::npos ? parse_frame(word)
                                                                      : parse_screen_frame(word, line));
  return logged;
}

/// False at the end of the input.
Result<bool> LogReader::fill() {
  const std::size_t kept = unread_.size();
  unread_.resize(kept + kLogReadSize);
  ssize_t count = 0;
  do {
    count = ::read(file_.get(), unread_.data() + kept, kLogReadSize);
  } while (count < 0 && errno == EINTR);
  if (count < 0) return errno_error(name_);
  unread_.resize(kept + static_cast<std::size_t>(count));
  return count > 0;
}

/// A log in UTF-16 or UTF-32 comes from a Windows shell or editor, and is converted as a whole.
Result<bool> LogReader::fill_first() {
  bool more = CARHOST_TRY(fill());
  if (unread_.starts_with("\xEF\xBB\xBF")) unread_.erase(0, 3);
  if (unread_.find('\0') >= 4 && !unread_.starts_with("\xFF\xFE") && !unread_.starts_with("\xFE\xFF"))
    return more;
  while (more && unread_.size() <= kMaxFileSize) more = CARHOST_TRY(fill());
  if (more) return invalid_argument(name_, ": a log of this size must be ASCII or UTF-8");
  auto text = decode_text(unread_);
  if (!text) return text.error().within(name_);
  unread_ = std::move(*text);
  return false;
}

Result<LogReader::Piece> LogReader::read() {
  Piece piece;
  piece.last = !CARHOST_TRY(std::exchange(begun_, true) ? fill() : fill_first());
  if (piece.last) unread_ += '\n';
  std::string_view rest = unread_;
  while (true) {
    const auto* end = std::find_if(rest.begin(), rest.end(), [](char c) { return c == '\n' || c == '\r'; });
    if (end == rest.end()) break;
    const std::string_view line(rest.begin(), end);
    const bool ends_crlf = std::exchange(after_return_, *end == '\r') && *end == '\n' && line.empty();
    rest.remove_prefix(line.size() + 1);
    if (ends_crlf) continue;
    ++line_;
    const std::string_view content = trim(line);
    if (content.empty() || content.front() == '#') continue;
    if (auto logged = parse_log_line(content)) {
      piece.frames.push_back(std::move(*logged));
    } else {
      piece.problems.push_back(cat(name_, ':', line_, ": ", logged.error()));
    }
  }
  if (rest.size() > kLongestLogLine)
    return invalid_argument(name_, ':', line_ + 1, ": too long for a candump line");
  unread_.erase(0, unread_.size() - rest.size());
  return piece;
}

}  // namespace carhost::can
