#include "wifi.hpp"

namespace carhost::power {
namespace {
constexpr const char* kSwitchedOffKey = "wifi_off_by_policy";
}

WifiControl::WifiControl(Context& context) : context_(context) {
  watch_ = network_.watch_wifi(
      [this](const hal::network::Wifi& wifi) {
        const bool appeared = wifi.available && !wifi_.available;
        wifi_ = wifi;
        if (appeared) context_.spawn(enforce());
      },
      {.on_interrupted = [this] { wifi_ = {}; }});
}

void WifiControl::allow(bool allowed) {
  if (std::exchange(allowed_, allowed) != allowed) context_.spawn(enforce());
}

Async<void> WifiControl::settled() {
  const Handle turn = CO_TRY(turns_.take());
  co_return {};
}

Async<void> WifiControl::enforce() {
  const Handle turn = CO_TRY(turns_.take());
  if (!wifi_.available) co_return {};
  const Store store = context_.store();
  if (allowed_ == false && wifi_.enabled) {
    // On disk first: the daemon remembers its switch across a power cut, and so must we.
    CO_TRY(store.put(kSwitchedOffKey, "1"));
    if (allowed_ == false) CO_TRY(network_.set_wifi({false}));
  } else if (allowed_ == true && store.get(kSwitchedOffKey)) {
    CO_TRY(network_.set_wifi({true}));
    CO_TRY(store.erase(kSwitchedOffKey));
  }
  co_return {};
}

}  // namespace carhost::power
