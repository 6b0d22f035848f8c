#include "access_point.hpp"

#include <carhost/plugin.hpp>

#include <arpa/inet.h>

namespace carhost::network_nm {

using namespace hal::network;

class NetworkNm final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (in_addr parsed{}; ::inet_pton(AF_INET, settings_.hotspot_address.c_str(), &parsed) != 1) {
      return invalid_argument("the setting hotspot_address, '", settings_.hotspot_address,
                              "', is no IPv4 address");
    }
    keep(bus_.on_properties(manager(), [this](const dbus::Value& changed) {
      if (const auto enabled = changed.find("WirelessEnabled").boolean()) wifi_.set({true, *enabled});
    }));
    keep(bus_.on_presence(kService, [this](bool present) {
      if (present) return context().spawn(on_daemon());
      wifi_.set({});
      ++daemon_departures_;
      if (!client_) return;
      client_->stream.send({false, {}});
      client_->over.resolve({});
    }));
    return {};
  }

  std::string on_dump() const override {
    const Wifi& wifi = wifi_.get();
    if (!wifi.available)
      return bus_.status() ? "NetworkManager is not running" : bus_.status().error().message;
    return cat("wifi: ", wifi.enabled ? "on" : "off",
               "\nhotspot: ", client_ ? client_->hotspot.ssid : "none");
  }

  Async<void> watch_wifi(Caller, Stream<Wifi> stream) override { return wifi_.add(std::move(stream)); }

  Async<void> set_wifi(Caller, WifiSwitch request) override {
    CO_TRY(bus_.set_property(manager(), "WirelessEnabled", request.enabled));
    wifi_.set({true, request.enabled});
    co_return {};
  }

  Async<void> run_hotspot(Caller, Hotspot request, Stream<HotspotState> stream) override {
    CARHOST_TRY(check(request));
    if (client_) return make_error(Code::TRY_AGAIN, "a hotspot is running already");
    if (wifi_.get().available && !wifi_.get().enabled) return unavailable("Wi-Fi is off");
    stream.on_close([this] { std::exchange(client_, {})->over.resolve({}); });
    stream.send({false, {}});
    client_ = std::make_shared<Client>(Client{std::move(request), std::move(stream), {}});
    if (wifi_.get().available) context().spawn(serve(client_));
    return {};
  }

 private:
  struct Client {
    Hotspot hotspot;
    Stream<HotspotState> stream;
    /// Ends the present activation: with an error if it failed, and without if the client or the daemon left.
    Promise<void> over;
  };

  Async<void> on_daemon() {
    const dbus::Value enabled = CO_TRY(bus_.get_property(manager(), "WirelessEnabled"));
    wifi_.set({true, enabled.boolean().value_or(false)});
    // A daemon that has just started has yet to find its devices.
    for (int i = 0; client_ && i < 20; ++i) {
      if (!CO_TRY(bus_.get_property(manager(), "Startup")).boolean().value_or(false)) break;
      CO_TRY(context().sleep(500ms));
    }
    if (client_) context().spawn(serve(client_));
    co_return {};
  }

  /// One activation from start to end. They take turns, so the last is down before the next goes up.
  Async<void> serve(std::shared_ptr<Client> client) {
    const int departures = daemon_departures_;
    const Handle turn = CO_TRY(activations_.take());
    if (client != client_ || departures != daemon_departures_) co_return {};
    const Promise<void> over;
    client->over = over;

    AccessPoint access_point(context(), bus_, settings_);
    const Result<std::string> device = CO_AWAIT(access_point.start(client->hotspot));
    Handle rising;
    if (device) {
      rising = access_point.wait_until_up([over](const Error& cause) { over.resolve(cause); })
                   .then([client, over, name = *device](const Status& up) {
                     up ? client->stream.send({true, name}) : over.resolve(up);
                   });
    } else {
      over.resolve(device.error());
    }
    const Status outcome = CO_AWAIT(over.async());
    rising.reset();

    // If the daemon left, the stream stays open for its successor.
    if (departures != daemon_departures_ || outcome.code() == Code::DISCONNECTED) co_return {};
    if (!outcome && client == client_) std::exchange(client_, {})->stream.end(outcome);
    const Status stopped = CO_AWAIT(access_point.stop());
    co_return outcome ? stopped : Status();  // after a failure there may be nothing left to stop
  }

  const Settings settings_ = Settings::read(context());
  dbus::Connection bus_{context(), settings_.bus};
  Published<Wifi> wifi_;
  std::shared_ptr<Client> client_;
  int daemon_departures_ = 0;
  Turns activations_;
};

}  // namespace carhost::network_nm

CARHOST_PLUGIN(carhost::network_nm::NetworkNm)
