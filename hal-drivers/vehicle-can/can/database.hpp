// What a DBC file says about a bus, and the arithmetic between frames and values.
#pragma once

#include "can/frame.hpp"

#include <carhost/handle.hpp>
#include <carhost/result.hpp>

#include <map>
#include <unordered_map>

namespace carhost::can {

/// A signal's place in a frame.
class BitField {
 public:
  BitField() = default;
  /// `start` is as in a DBC: the lowest bit if little-endian, and the highest if big-endian.
  static Result<BitField> make(std::int64_t start, std::int64_t length, bool big_endian);

  unsigned length() const { return length_; }
  std::uint64_t mask() const { return ~std::uint64_t{0} >> (64 - length_); }
  std::size_t first_byte() const { return first_byte_; }
  /// The size of the shortest frame that holds all of it.
  std::size_t end_byte() const { return first_byte_ + (skipped_ + length_ + 7U) / 8; }
  bool is_whole_bytes() const { return skipped_ == 0 && length_ % 8 == 0; }
  bool overlaps(const BitField& other) const;

  std::uint64_t read(const Frame& frame) const;
  void write(Frame& frame, std::uint64_t bits) const;

 private:
  std::uint8_t first_byte_ = 0;
  std::uint8_t skipped_ = 0;  ///< Bits of the first byte that come before the field, in its own order.
  std::uint8_t length_ = 1;
  bool big_endian_ = false;
};

enum class Encoding : std::uint8_t { UNSIGNED, SIGNED, FLOAT, DOUBLE };

struct Signal {
  struct Range {
    std::uint64_t first = 0;
    std::uint64_t last = 0;
  };

  std::string name;
  int line = 0;
  BitField field;
  Encoding encoding = Encoding::UNSIGNED;
  double factor = 1;
  double offset = 0;
  /// Both are 0 where the file sets no limits.
  double minimum = 0;
  double maximum = 0;
  std::string unit;
  std::string comment;
  /// The value table, by raw value.
  std::map<std::int64_t, std::string> labels;
  /// GenSigStartValue, which is a raw value.
  std::optional<double> start_value;

  bool is_multiplexer = false;
  /// The index of the signal that must have one of `selectors` for this one to be in a frame.
  std::optional<std::size_t> multiplexer;
  std::vector<Range> selectors;

  /// Why its value cannot be trusted, with file and line; empty if it can.
  std::string fault;
  /// The fault is such that no value can be computed.
  bool unreadable = false;
  /// The index of a signal that can be in the same frame and shares bits with it.
  std::optional<std::size_t> overlapped;

  bool is_integer() const { return encoding == Encoding::UNSIGNED || encoding == Encoding::SIGNED; }
  bool is_selected_by(std::uint64_t bits) const;
  /// The raw value of an integer signal, as value tables have it.
  std::int64_t raw(std::uint64_t bits) const;
  double physical(std::uint64_t bits) const;
  /// The bits for the nearest raw value. Fails if the field cannot hold it.
  Result<std::uint64_t> bits_for_raw(double value) const;
  Result<std::uint64_t> bits_for(double physical) const { return bits_for_raw((physical - offset) / factor); }
};

/// A DBC's "message": the layout of the frames with one id.
struct Layout {
  FrameId id = 0;
  std::string name;
  int line = 0;
  std::size_t size = 0;
  bool fd = false;
  bool bit_rate_switch = true;
  /// GenMsgCycleTime; 0 if unknown.
  Duration cycle{};
  std::string comment;
  std::vector<Signal> signals;
  /// As `Signal::fault`.
  std::string fault;

  /// Whether the frame is long enough for the signal, and its multiplexers select it.
  bool carries(const Frame& frame, const Signal& signal) const;
  /// Calls `visit(signal, bits)` for each signal that the frame carries.
  template <class Visit>
  void decode(const Frame& frame, Visit visit) const {
    for (const Signal& signal : signals) {
      if (carries(frame, signal)) visit(signal, signal.field.read(frame));
    }
  }

  /// A frame of this id and size, in which every byte is `padding`.
  Frame blank_frame(std::uint8_t padding = 0) const;
  /// Sets the multiplexers that do not yet select the signal.
  void select(Frame& frame, const Signal& signal) const;
};

struct SignalRef {
  const Layout* layout = nullptr;
  const Signal* signal = nullptr;

  bool operator==(const SignalRef&) const = default;
};

/// "MESSAGE.SIGNAL"
std::string to_text(const SignalRef& ref);

struct Database {
  std::string path;
  std::vector<Layout> layouts;
  std::unordered_map<FrameId, std::size_t> index_by_id;
  std::map<std::string, std::string> node_comments;
  /// Each with file and line, in the order of the file.
  std::vector<std::string> warnings;

  /// Null for an unknown id, and for a frame that is not a data frame.
  const Layout* layout_of(const Frame& frame) const;
  Result<const Layout*> find_layout(std::string_view name) const;
  /// By "MESSAGE.SIGNAL", or by "SIGNAL" where only one has that name.
  Result<SignalRef> find_signal(std::string_view name) const;
};

}  // namespace carhost::can
