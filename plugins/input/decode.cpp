#include "decode.hpp"

namespace carhost::input {
namespace {

Result<Display> display_from(std::int32_t number, Display last = Display::AUXILIARY) {
  if (number < 0 || number > static_cast<int>(last))
    return invalid_argument("the display cannot be ", number);
  return static_cast<Display>(number);
}

Status check_count(std::size_t found, std::size_t wanted, std::string_view what) {
  return found == wanted ? Status() : invalid_argument("it has ", found, ' ', what, ", not ", wanted);
}

}  // namespace

Result<std::vector<Key>> KeyCounter::decode(const vehicle::Value& value) {
  const auto& numbers = value.int32s;
  if (numbers.size() != 4) CARHOST_TRY(check_count(numbers.size(), 3, "numbers"));
  const int copies = numbers.size() == 4 ? numbers[3] : 1;
  if (copies < 1 || copies > kMaxCopies) return invalid_argument("the count cannot be ", copies);
  Key key{
      static_cast<KeyCode>(numbers[1]), numbers[0] == 0, 0, {}, 0, value.timestamp_ns, value.timestamp_ns};
  key.display = CARHOST_TRY(display_from(numbers[2]));
  if (held_.size() > kMaxCopies) held_.clear();
  std::vector<Key> keys;
  for (int i = 0; i < copies; ++i) {
    const auto held = held_.extract(key.code);
    if (held) key.down_time_ns = held.mapped().down_time_ns;
    key.repeat = held && key.down ? held.mapped().repeat + 1 : 0;
    if (key.down) held_[key.code] = key;
    keys.push_back(key);
  }
  return keys;
}

Result<Key> decode_seat_key(const vehicle::Value& value) {
  const auto& numbers = value.int32s;
  CARHOST_TRY(check_count(numbers.size(), 4, "numbers"));
  CARHOST_TRY(check_count(value.int64s.size(), 1, "times"));
  if ((numbers[2] != 0 && numbers[2] != 1) || numbers[3] < 0 || value.area == 0)
    return invalid_argument("bad action, repeat or seat");
  const Display display = CARHOST_TRY(display_from(numbers[0]));
  return Key{static_cast<KeyCode>(numbers[1]),
             numbers[2] == 0,
             numbers[3],
             display,
             value.area,
             value.timestamp_ns,
             value.int64s[0]};
}

Result<Motion> decode_motion(const vehicle::Value& value) {
  const auto& numbers = value.int32s;
  if (numbers.size() < 5 || numbers[4] < 1) return invalid_argument("it has no pointer");
  const auto count = static_cast<std::size_t>(numbers[4]);
  CARHOST_TRY(check_count(numbers.size(), 5 + 2 * count, "numbers"));
  CARHOST_TRY(check_count(value.floats.size(), 4 * count, "floats"));
  CARHOST_TRY(check_count(value.int64s.size(), 1, "times"));
  const Display display = CARHOST_TRY(display_from(numbers[0]));
  Motion motion{display,    value.area, numbers[1],         numbers[2],
                numbers[3], {},         value.timestamp_ns, value.int64s[0]};
  const auto& floats = value.floats;
  for (std::size_t i = 0; i < count; ++i)
    motion.pointers.push_back({numbers[5 + i], numbers[5 + count + i], floats[i], floats[count + i],
                               floats[2 * count + i], floats[3 * count + i]});
  return motion;
}

Result<Turn> decode_turn(const vehicle::Value& value) {
  const auto& numbers = value.int32s;
  if (numbers.size() < 3 || (numbers[0] != 0 && numbers[0] != 1)) return invalid_argument("it names no knob");
  const int detents = numbers[1];
  if (detents == 0 || detents < -kMaxCopies || detents > kMaxCopies)
    return invalid_argument("the detents cannot be ", detents);
  CARHOST_TRY(check_count(numbers.size(), static_cast<std::size_t>(std::abs(detents)) + 2, "numbers"));
  const Display display = CARHOST_TRY(display_from(numbers[2], Display::CLUSTER));
  Turn turn{numbers[0] == 1, display, {detents > 0, {value.timestamp_ns}}};
  for (std::size_t i = 3; i < numbers.size(); ++i)
    turn.rotary.times_ns.push_back(turn.rotary.times_ns.back() + numbers[i]);
  return turn;
}

Result<std::pair<Display, Custom>> decode_custom(const vehicle::Value& value) {
  CARHOST_TRY(check_count(value.int32s.size(), 3, "numbers"));
  const Display display = CARHOST_TRY(display_from(value.int32s[1]));
  return std::pair(display, Custom{value.int32s[0], value.int32s[2]});
}

}  // namespace carhost::input
