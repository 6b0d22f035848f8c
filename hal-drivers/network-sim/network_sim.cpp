#include "settings.hpp"

#include <carhost/hotspot.hpp>
#include <carhost/plugin.hpp>

namespace carhost::hal::network {

class NetworkSim final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  std::string on_dump() const override {
    return cat("wifi: ", wifi_.get().enabled ? "on" : "off", "\nhotspot: ", hotspot_ ? ssid_ : "none");
  }

  Async<void> watch_wifi(Caller, Stream<Wifi> stream) override { return wifi_.add(std::move(stream)); }

  Async<void> set_wifi(Caller, WifiSwitch request) override {
    wifi_.set({true, request.enabled});
    if (hotspot_ && !request.enabled) std::exchange(hotspot_, {})->end(unavailable("Wi-Fi was switched off"));
    return {};
  }

  Async<void> run_hotspot(Caller, Hotspot request, Stream<HotspotState> stream) override {
    CARHOST_TRY(check(request));
    if (hotspot_) return make_error(Code::TRY_AGAIN, "a hotspot is running already");
    if (!wifi_.get().enabled) return unavailable("Wi-Fi is off");
    ssid_ = request.ssid;
    stream.on_close([this] { hotspot_.reset(); });
    stream.send({true, "wlan0"});
    hotspot_ = std::move(stream);
    return {};
  }

 private:
  Published<Wifi> wifi_{{true, Settings::read(context()).wifi}};
  std::optional<Stream<HotspotState>> hotspot_;
  std::string ssid_;
};

}  // namespace carhost::hal::network

CARHOST_PLUGIN(carhost::hal::network::NetworkSim)
