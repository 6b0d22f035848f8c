#include "can/checksum.hpp"

#include <algorithm>

namespace carhost::can {
namespace {
using Bytes = std::span<const std::uint8_t>;

struct Covered {
  /// The payload without the checksum's own bytes, or with its own nibble as 0.
  Bytes payload;
  const Frame& frame;
  /// Low byte first.
  std::array<std::uint8_t, 2> data_id;

  std::array<std::uint8_t, 4> id_bytes() const {
    const FrameId id = frame.id & kMaxExtendedId;
    return {static_cast<std::uint8_t>(id), static_cast<std::uint8_t>(id >> 8),
            static_cast<std::uint8_t>(id >> 16), static_cast<std::uint8_t>(id >> 24)};
  }
};

/// Highest bit first, with no final XOR.
template <unsigned kWidth>
unsigned crc(unsigned polynomial, unsigned value, Bytes bytes) {
  for (const unsigned byte : bytes) {
    value ^= byte << (kWidth - 8);
    for (int bit = 0; bit < 8; ++bit)
      value = value << 1 ^ ((value >> (kWidth - 1) & 1) != 0 ? polynomial : 0);
  }
  return value & ((1U << kWidth) - 1);
}

unsigned byte_sum(Bytes bytes) {
  unsigned sum = 0;
  for (const unsigned byte : bytes) sum += byte;
  return sum;
}

unsigned nibble_sum(Bytes bytes) {
  unsigned sum = 0;
  for (const unsigned byte : bytes) sum += (byte >> 4) + (byte & 0xF);
  return sum;
}

unsigned byte_xor(Bytes bytes) {
  unsigned value = 0;
  for (const unsigned byte : bytes) value ^= byte;
  return value;
}
}  // namespace

struct Checksum::Algorithm {
  std::string_view name;
  unsigned bits;
  std::size_t data_id_count;
  unsigned (*compute)(const Covered&);
};

Result<Checksum> Checksum::make(std::string_view algorithm, const BitField& field,
                                std::vector<std::int64_t> data_ids, std::optional<BitField> counter) {
  using In = const Covered&;
  static constexpr auto kAlgorithms = std::to_array<Algorithm>({
      {"sum8", 8, 0, [](In in) { return byte_sum(in.payload); }},
      {"sum8-id", 8, 0, [](In in) { return byte_sum(in.payload) + byte_sum(in.id_bytes()); }},
      {"xor8", 8, 0, [](In in) { return byte_xor(in.payload); }},
      {"xor4", 4, 0, [](In in) { return byte_xor(in.payload) >> 4 ^ byte_xor(in.payload); }},
      {"toyota", 8, 0, [](In in) { return byte_sum(in.payload) + byte_sum(in.id_bytes()) + in.frame.size; }},
      {"honda", 4, 0,
       [](In in) {
         return ((in.frame.id & kExtended) != 0 ? 11U : 8U) - nibble_sum(in.payload) -
                nibble_sum(in.id_bytes());
       }},
      {"crc8-j1850", 8, 0, [](In in) { return ~crc<8>(0x1D, 0xFF, in.payload); }},
      {"crc8-j1850-zero", 8, 0, [](In in) { return crc<8>(0x1D, 0, in.payload); }},
      {"crc8-autosar", 8, 0, [](In in) { return ~crc<8>(0x2F, 0xFF, in.payload); }},
      {"crc16-ccitt", 16, 0, [](In in) { return crc<16>(0x1021, 0xFFFF, in.payload); }},
      {"e2e-p1", 8, 1, [](In in) { return crc<8>(0x1D, crc<8>(0x1D, 0, in.data_id), in.payload); }},
      {"e2e-p2", 8, 16,
       [](In in) { return ~crc<8>(0x2F, crc<8>(0x2F, 0xFF, in.payload), Bytes(in.data_id).first(1)); }},
      {"e2e-p5", 16, 1,
       [](In in) { return crc<16>(0x1021, crc<16>(0x1021, 0xFFFF, in.payload), in.data_id); }},
  });

  Checksum checksum;
  std::vector<std::string_view> names;
  for (const Algorithm& each : kAlgorithms) {
    names.push_back(each.name);
    if (each.name == algorithm) checksum.algorithm_ = &each;
  }
  if (checksum.algorithm_ == nullptr) {
    return invalid_argument("there is no checksum '", algorithm, "'; there are ", join(names));
  }
  const Algorithm& chosen = *checksum.algorithm_;
  if (field.length() != chosen.bits || (chosen.bits >= 8 && !field.is_whole_bytes())) {
    return invalid_argument(algorithm, " needs a signal of ", chosen.bits, " bits",
                            chosen.bits >= 8 ? " in whole bytes" : "");
  }
  const bool by_counter = chosen.data_id_count > 1;
  const std::int64_t highest_id = by_counter ? 0xFF : 0xFFFF;
  if (data_ids.size() != chosen.data_id_count ||
      std::any_of(data_ids.begin(), data_ids.end(),
                  [&](std::int64_t id) { return id < 0 || id > highest_id; })) {
    if (chosen.data_id_count == 0) return invalid_argument(algorithm, " takes no data_id");
    return invalid_argument(algorithm, " needs a data_id: ", by_counter ? "16 numbers" : "one number",
                            " up to ", hex(highest_id));
  }
  if (by_counter && !counter) return invalid_argument(algorithm, " needs a counter");
  checksum.field_ = field;
  checksum.data_ids_ = std::move(data_ids);
  checksum.counter_ = counter.value_or(BitField());
  return checksum;
}

std::uint64_t Checksum::compute(const Frame& frame) const {
  Frame rest = frame;
  if (field_.is_whole_bytes()) {
    std::copy(frame.data.begin() + field_.end_byte(), frame.data.end(),
              rest.data.begin() + field_.first_byte());
    rest.size = static_cast<std::uint8_t>(frame.size - field_.length() / 8);
  } else {
    field_.write(rest, 0);
  }
  const std::int64_t id = data_ids_.empty() ? 0 : data_ids_[counter_.read(frame) % data_ids_.size()];
  const Covered covered{
      rest.bytes(), frame, {static_cast<std::uint8_t>(id), static_cast<std::uint8_t>(id >> 8)}};
  return algorithm_->compute(covered) & field_.mask();
}

}  // namespace carhost::can
