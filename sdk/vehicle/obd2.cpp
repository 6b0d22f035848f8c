#include <carhost/vehicle/obd2.hpp>

#include <algorithm>

namespace carhost::vehicle {

Obd2Layout Obd2Layout::of(const Config& config) {
  const auto vendor_count = [&config](std::size_t index) {
    constexpr std::int32_t kMost = 1 << 16;
    return index < config.config_array.size() ? std::clamp(config.config_array[index], 0, kMost) : 0;
  };
  return {kStandardIntegers + vendor_count(0), kStandardFloats + vendor_count(1)};
}

Obd2Frame Obd2Frame::from_value(const Value& value, Obd2Layout layout) {
  const auto read = [&value](const auto& list, int room, int first_bit, auto& sensors) {
    for (int index = 0; index < room && index < std::ssize(list); ++index) {
      const int bit = first_bit + index;
      if (bit / 8 < std::ssize(value.bytes) && (value.bytes[bit / 8] >> bit % 8 & 1) != 0)
        sensors[index] = list[index];
    }
  };
  Obd2Frame frame;
  read(value.int32s, layout.integers, 0, frame.integers);
  read(value.floats, layout.floats, layout.integers, frame.floats);
  frame.trouble_code = value.text;
  return frame;
}

Value Obd2Frame::to_value(std::int32_t property, Obd2Layout layout) const {
  Value value{property};
  value.bytes.resize((layout.integers + layout.floats + 7) / 8);
  const auto write = [&value](auto& list, int room, int first_bit, const auto& sensors) {
    list.resize(room);
    for (const auto& [index, reading] : sensors) {
      if (index < 0 || index >= room) continue;
      list[index] = reading;
      value.bytes[(first_bit + index) / 8] |= 1U << (first_bit + index) % 8;
    }
  };
  write(value.int32s, layout.integers, 0, integers);
  write(value.floats, layout.floats, layout.integers, floats);
  value.text = trouble_code;
  return value;
}

}  // namespace carhost::vehicle
