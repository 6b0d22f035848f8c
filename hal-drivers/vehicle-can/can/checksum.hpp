// The checksums that cars put inside a frame's payload.
#pragma once

#include "can/database.hpp"

namespace carhost::can {

class Checksum {
 public:
  /// `data_ids` is what an AUTOSAR profile mixes in. Profile 2 picks among them by the `counter`.
  static Result<Checksum> make(std::string_view algorithm, const BitField& field,
                               std::vector<std::int64_t> data_ids, std::optional<BitField> counter);

  void apply(Frame& frame) const { field_.write(frame, compute(frame)); }
  bool holds(const Frame& frame) const {
    return field_.end_byte() <= frame.size && field_.read(frame) == compute(frame);
  }

 private:
  struct Algorithm;

  std::uint64_t compute(const Frame& frame) const;

  const Algorithm* algorithm_ = nullptr;
  BitField field_;
  std::vector<std::int64_t> data_ids_;
  BitField counter_;
};

}  // namespace carhost::can
