#include "brightness.hpp"

#include <algorithm>

namespace carhost::power {

void Echoes::expect(int value, Duration now) {
  forget_old(now);
  expected_.emplace_back(value, now);
}

bool Echoes::take(int value, Duration now) {
  forget_old(now);
  const auto found = std::find_if(expected_.begin(), expected_.end(),
                                  [value](const auto& each) { return each.first == value; });
  if (found == expected_.end()) return false;
  // Echoes come in order, so older ones will not come any more.
  expected_.erase(expected_.begin(), found + 1);
  return true;
}

void Echoes::forget_old(Duration now) {
  while (!expected_.empty() && now - expected_.front().second > 1s) expected_.pop_front();
}

void BrightnessLink::start() {
  global_ = vehicle_.listen(vehicle::prop::DISPLAY_BRIGHTNESS, [this](const vehicle::Value& value) {
    if (!per_display() && !value.int32s.empty()) on_vehicle(displays_.main_port(), value.int32s[0]);
  });
  each_ = vehicle_.listen(vehicle::prop::PER_DISPLAY_BRIGHTNESS, [this](const vehicle::Value& value) {
    if (value.int32s.size() >= 2) on_vehicle(displays_.known_or_main(value.int32s[0]), value.int32s[1]);
  });
  send_all();
}

std::int64_t BrightnessLink::max_level() const {
  const vehicle::Config* config = link_.config(per_display() ? vehicle::prop::PER_DISPLAY_BRIGHTNESS.id
                                                             : vehicle::prop::DISPLAY_BRIGHTNESS.id);
  if (config == nullptr || config->areas.empty()) return 1;
  return std::clamp<std::int64_t>(config->areas[0].max_int, 1, INT32_MAX);
}

void BrightnessLink::on_vehicle(int port, int level) {
  Exchange& exchange = exchanges_[port];
  if (exchange.levels.take(level, context_.now())) return;
  const int percent =
      static_cast<int>(std::clamp<std::int64_t>(std::int64_t{level} * 100 / max_level(), 0, 100));
  if (std::exchange(exchange.percent, percent) == percent) return;
  exchange.percentages.expect(percent, context_.now());
  context_.spawn(displays_.set_brightness(port, percent));
}

void BrightnessLink::on_local(int port, int percent) {
  if (global_ && !exchanges_[port].percentages.take(percent, context_.now())) send(port, percent);
}

void BrightnessLink::send_all() {
  for (const Display& display : displays_.list().displays) send(display.port, display.brightness);
}

void BrightnessLink::send(int port, int percent) {
  const bool has_global =
      link_.config(vehicle::prop::DISPLAY_BRIGHTNESS) != nullptr && port == displays_.main_port();
  if (!per_display() && !has_global) return;
  // Rounded up, so that the level reads back as this percentage.
  const int level = static_cast<int>((std::clamp(percent, 0, 100) * max_level() + 99) / 100);
  Exchange& exchange = exchanges_[port];
  exchange.percent = percent;
  exchange.levels.expect(level, context_.now());
  context_.spawn(per_display() ? vehicle_.set(vehicle::prop::PER_DISPLAY_BRIGHTNESS, {port, level})
                               : vehicle_.set(vehicle::prop::DISPLAY_BRIGHTNESS, level));
}

}  // namespace carhost::power
