#include "brightness.hpp"

#include <algorithm>

namespace carhost::power {
namespace {

/// Neither side has to send a change back, so only the latest few are kept.
void expect(std::deque<int>& expected, int value) {
  if (expected.size() == 8) expected.pop_front();
  expected.push_back(value);
}

/// Whether the value was expected. Answers come in order, so anything older will not come any more.
bool take_expected(std::deque<int>& expected, int value) {
  const auto found = std::find(expected.begin(), expected.end(), value);
  const bool was_expected = found != expected.end();
  expected.erase(expected.begin(), was_expected ? found + 1 : found);
  return was_expected;
}

}  // namespace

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
  if (take_expected(exchange.echoes, level)) return;
  const int percent =
      static_cast<int>(std::clamp<std::int64_t>(std::int64_t{level} * 100 / max_level(), 0, 100));
  if (std::exchange(exchange.percent, percent) == percent) return;
  expect(exchange.applying, percent);
  context_.spawn(displays_.set_brightness(port, percent));
}

void BrightnessLink::on_local(int port, int percent) {
  if (global_ && !take_expected(exchanges_[port].applying, percent)) send(port, percent);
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
  expect(exchange.echoes, level);
  context_.spawn(per_display() ? vehicle_.set(vehicle::prop::PER_DISPLAY_BRIGHTNESS, {port, level})
                               : vehicle_.set(vehicle::prop::DISPLAY_BRIGHTNESS, level));
}

}  // namespace carhost::power
