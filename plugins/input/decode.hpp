// The vehicle's input properties as events. Each fails for a malformed value, naming the fault.
#pragma once

#include <carhost/interfaces/input.hpp>
#include <carhost/vehicle/value.hpp>

namespace carhost::input {

/// No press or turn stands for more events than this.
inline constexpr int kMaxCopies = 128;

struct Turn {
  bool is_volume = false;
  Display display{};
  Rotary rotary;
};

/// HW_KEY_INPUT, whose repeats the host counts.
class KeyCounter {
 public:
  Result<std::vector<Key>> decode(const vehicle::Value& value);

 private:
  std::map<KeyCode, Key> held_;
};

Result<Key> decode_seat_key(const vehicle::Value& value);
Result<Motion> decode_motion(const vehicle::Value& value);
Result<Turn> decode_turn(const vehicle::Value& value);
Result<std::pair<Display, Custom>> decode_custom(const vehicle::Value& value);

}  // namespace carhost::input
