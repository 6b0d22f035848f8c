#include "displays.hpp"

#include <algorithm>

namespace carhost::power {
namespace {

std::string mode_key(int port) { return cat("display_mode.", port); }

DisplayMode stored_mode(const Store& store, int port) {
  const auto text = store.get(mode_key(port));
  for (const DisplayMode mode : {DisplayMode::OFF, DisplayMode::ON}) {
    if (text == name_of(mode)) return mode;
  }
  return DisplayMode::ALWAYS_ON;
}

}  // namespace

Displays::Displays(Context& context, const Settings& settings, Callback<void(int, int)> on_brightness)
    : context_(context),
      main_port_(static_cast<int>(settings.main_display)),
      idle_time_(settings.display_idle_ms * 1ms),
      on_brightness_(std::move(on_brightness)) {
  // A driver that restarts may have lost what it was told.
  const auto forget = [this] {
    for (auto& entry : screens_) entry.second.asked.reset();
  };
  watch_ = system_.watch_backlights([this](const hal::system::BacklightList& list) { on_backlights(list); },
                                    {.on_open = forget});
}

void Displays::on_backlights(const hal::system::BacklightList& list) {
  std::erase_if(screens_, [&](const auto& entry) {
    return std::none_of(list.backlights.begin(), list.backlights.end(),
                        [&](const auto& backlight) { return backlight.port == entry.first; });
  });
  for (const hal::system::Backlight& backlight : list.backlights) {
    const bool is_new = !screens_.contains(backlight.port);
    Screen& screen = screens_[backlight.port];
    const int before = std::exchange(screen.backlight, backlight).percent;
    if (is_new) {
      if (backlight.port != main_port_) screen.mode = stored_mode(context_.store(), backlight.port);
      wake(screen);
    }
    if (is_new || before != backlight.percent) on_brightness_(backlight.port, backlight.percent);
  }
  update();
}

void Displays::allow(bool allowed) {
  if (std::exchange(allowed_, allowed) == allowed) return;
  for (auto& entry : screens_) {
    if (allowed) entry.second.switched_on = true;
    wake(entry.second);
  }
  update();
}

Async<void> Displays::settled() {
  const Handle turn = CO_TRY(turns_.take());
  co_return {};
}

Async<void> Displays::set_brightness(int port, int percent) {
  if (percent < 0 || percent > 100)
    return invalid_argument("a brightness is 0 to 100 percent, not ", percent);
  return send({port, std::nullopt, percent});
}

Status Displays::set_power(const DisplayPower& request) {
  Screen& screen = *CARHOST_TRY(find_passenger(request.port));
  if (request.on && screen.mode == DisplayMode::OFF) {
    return unavailable("the display on port ", request.port, " is in the mode OFF");
  }
  screen.switched_on = request.on;
  wake(screen);
  update();
  return {};
}

Async<void> Displays::set_mode(DisplayModeRequest request) {
  if (!is_known(request.mode)) co_return invalid_argument("there is no display mode ", request.mode);
  CO_TRY(find_passenger(request.port));
  CO_TRY(context_.store().put(mode_key(request.port), cat(request.mode)));
  Screen* screen = CO_TRY(find(request.port));
  screen->mode = request.mode;
  screen->switched_on = true;
  wake(*screen);
  update();
  co_return {};
}

Status Displays::note_activity(int port) {
  wake(*CARHOST_TRY(find(port)));
  update();
  return {};
}

Status Displays::occupy(int port, Stream<Empty> stream) {
  // The display need not be known yet: a stream may open again before the driver has listed it.
  if (port < 0 || port > 255) return invalid_argument("a display's port is 0 to 255, not ", port);
  const auto changed = [this, port] { static_cast<void>(note_activity(port)); };
  occupants_[port].add(std::move(stream), changed);
  changed();
  return {};
}

Result<Displays::Screen*> Displays::find(int port) {
  const auto found = screens_.find(port);
  if (found == screens_.end()) return not_found("there is no display on port ", port);
  return &found->second;
}

Result<Displays::Screen*> Displays::find_passenger(int port) {
  if (port == main_port_) return invalid_argument("only a power policy switches the driver's main display");
  return find(port);
}

void Displays::wake(Screen& screen) {
  screen.idle = false;
  screen.idle_timer.reset();
  if (screen.mode != DisplayMode::ON || !occupants_[screen.backlight.port].empty()) return;
  screen.idle_timer = context_.after(idle_time_, [this, &screen] {
    screen.idle = true;
    update();
  });
}

void Displays::update() {
  DisplayList list;
  for (auto& [port, screen] : screens_) {
    const bool lit =
        allowed_ == true && screen.mode != DisplayMode::OFF && screen.switched_on && !screen.idle;
    if (allowed_ && std::exchange(screen.asked, lit) != lit) context_.spawn(send({port, lit, std::nullopt}));
    list.displays.push_back(
        {port, port == main_port_, screen.backlight.on, screen.mode, screen.backlight.percent});
  }
  list_.set(std::move(list));
}

Async<void> Displays::send(hal::system::BacklightChange change) {
  const Handle turn = CO_TRY(turns_.take());
  co_return CO_AWAIT(system_.set_backlight(change));
}

}  // namespace carhost::power
