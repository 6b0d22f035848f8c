#include "can/database.hpp"

#include <endian.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

namespace carhost::can {

Result<BitField> BitField::make(std::int64_t start, std::int64_t length, bool big_endian) {
  constexpr std::int64_t kFrameBits = kMaxFdSize * 8;
  if (length < 1 || length > 64) return invalid_argument("its length is ", length, " bits, not 1 to 64");
  if (start >= 0 && start < kFrameBits) {
    BitField field;
    field.first_byte_ = static_cast<std::uint8_t>(start / 8);
    field.skipped_ = static_cast<std::uint8_t>(big_endian ? 7 - start % 8 : start % 8);
    field.length_ = static_cast<std::uint8_t>(length);
    field.big_endian_ = big_endian;
    if (field.end_byte() <= kMaxFdSize) return field;
  }
  return invalid_argument("it lies beyond the ", kMaxFdSize, " bytes of the longest frame");
}

bool BitField::overlaps(const BitField& other) const {
  if (end_byte() <= other.first_byte() || other.end_byte() <= first_byte()) return false;
  Frame frame;
  write(frame, mask());
  return other.read(frame) != 0;
}

std::uint64_t BitField::read(const Frame& frame) const {
  std::uint64_t word = 0;
  std::memcpy(&word, &frame.data[first_byte_], sizeof word);
  const std::uint64_t ninth = frame.data[first_byte_ + sizeof word];
  if (big_endian_) return (be64toh(word) << skipped_ | ninth >> (8 - skipped_)) >> (64 - length_);
  return (le64toh(word) >> skipped_ | ninth << 1 << (63 - skipped_)) & mask();
}

void BitField::write(Frame& frame, std::uint64_t bits) const {
  for (unsigned i = 0; i < length_; ++i) {
    const unsigned position = skipped_ + i;
    const unsigned bit = 1U << (big_endian_ ? 7 - position % 8 : position % 8);
    const bool set = (bits >> (big_endian_ ? length_ - 1 - i : i) & 1) != 0;
    std::uint8_t& byte = frame.data[first_byte_ + position / 8];
    byte = static_cast<std::uint8_t>(set ? byte | bit : byte & ~bit);
  }
}

bool Signal::is_selected_by(std::uint64_t bits) const {
  return std::any_of(selectors.begin(), selectors.end(),
                     [bits](const Range& range) { return range.first <= bits && bits <= range.last; });
}

std::int64_t Signal::raw(std::uint64_t bits) const {
  const unsigned spare = encoding == Encoding::SIGNED ? 64 - field.length() : 0;
  return static_cast<std::int64_t>(bits << spare) >> spare;
}

double Signal::physical(std::uint64_t bits) const {
  switch (encoding) {
    case Encoding::UNSIGNED:
      return static_cast<double>(bits) * factor + offset;
    case Encoding::SIGNED:
      return static_cast<double>(raw(bits)) * factor + offset;
    case Encoding::FLOAT:
      return std::bit_cast<float>(static_cast<std::uint32_t>(bits)) * factor + offset;
    case Encoding::DOUBLE:
      break;
  }
  return std::bit_cast<double>(bits) * factor + offset;
}

Result<std::uint64_t> Signal::bits_for_raw(double value) const {
  if (encoding == Encoding::DOUBLE && std::isfinite(value)) return std::bit_cast<std::uint64_t>(value);
  if (encoding == Encoding::FLOAT && std::abs(value) <= std::numeric_limits<float>::max()) {
    return std::uint64_t{std::bit_cast<std::uint32_t>(static_cast<float>(value))};
  }
  const bool is_signed = encoding == Encoding::SIGNED;
  const std::uint64_t highest = is_signed ? field.mask() >> 1 : field.mask();
  const double lowest = is_signed ? -std::ldexp(1, static_cast<int>(field.length()) - 1) : 0;
  const double whole = std::round(value);
  const bool fits = whole >= lowest && whole <= static_cast<double>(highest);
  if (!is_integer() || !fits) {
    return invalid_argument(value * factor + offset, " does not fit the ", field.length(), " bits of ", name);
  }
  // Above 53 bits `highest` rounds up as a double, and would not convert back.
  if (whole == static_cast<double>(highest)) return highest;
  if (!is_signed) return static_cast<std::uint64_t>(whole);
  return static_cast<std::uint64_t>(static_cast<std::int64_t>(whole)) & field.mask();
}

bool Layout::carries(const Frame& frame, const Signal& signal) const {
  for (const Signal* each = &signal;;) {
    if (each->unreadable || each->field.end_byte() > frame.size) return false;
    if (!each->multiplexer) return true;
    const Signal& multiplexer = signals[*each->multiplexer];
    if (!each->is_selected_by(multiplexer.field.read(frame))) return false;
    each = &multiplexer;
  }
}

Frame Layout::blank_frame(std::uint8_t padding) const {
  Frame frame;
  frame.id = id;
  frame.fd = fd;
  frame.bit_rate_switch = fd && bit_rate_switch;
  frame.size = kFdSizes[length_code(size)];
  std::fill_n(frame.data.begin(), frame.size, padding);
  return frame;
}

void Layout::select(Frame& frame, const Signal& signal) const {
  for (const Signal* each = &signal; each->multiplexer; each = &signals[*each->multiplexer]) {
    const BitField& field = signals[*each->multiplexer].field;
    if (!each->is_selected_by(field.read(frame))) field.write(frame, each->selectors.front().first);
  }
}

std::string to_text(const SignalRef& ref) { return cat(ref.layout->name, '.', ref.signal->name); }

const Layout* Database::layout_of(const Frame& frame) const {
  const auto found = index_by_id.find(frame.id);
  return found == index_by_id.end() || frame.kind != FrameKind::DATA ? nullptr : &layouts[found->second];
}

Result<const Layout*> Database::find_layout(std::string_view name) const {
  const Layout* found = nullptr;
  std::vector<std::string> names;
  for (const Layout& layout : layouts) {
    names.push_back(layout.name);
    if (layout.name != name) continue;
    if (found != nullptr) {
      return invalid_argument("the message '", name, "' is ambiguous: ", path, " has it on lines ",
                              found->line, " and ", layout.line);
    }
    found = &layout;
  }
  if (found == nullptr) return not_found(path, " has no message '", name, "'", did_you_mean(name, names));
  return found;
}

Result<SignalRef> Database::find_signal(std::string_view name) const {
  const std::size_t dot = name.find('.');
  const bool qualified = dot != std::string_view::npos;
  const Layout* only = qualified ? CARHOST_TRY(find_layout(name.substr(0, dot))) : nullptr;
  const std::string_view wanted = qualified ? name.substr(dot + 1) : name;
  SignalRef found;
  std::vector<std::string> places;
  std::vector<std::string> names;
  for (const Layout& layout : layouts) {
    if (qualified && &layout != only) continue;
    for (const Signal& signal : layout.signals) {
      names.push_back(signal.name);
      if (signal.name != wanted) continue;
      found = {&layout, &signal};
      places.push_back(cat(found, " (line ", signal.line, ')'));
    }
  }
  if (places.empty()) return not_found(path, " has no signal '", name, "'", did_you_mean(wanted, names));
  if (places.size() > 1)
    return invalid_argument("the signal '", name, "' is ambiguous: ", path, " has ", join(places));
  return found;
}

}  // namespace carhost::can
