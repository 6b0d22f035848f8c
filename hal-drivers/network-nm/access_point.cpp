#include "access_point.hpp"

namespace carhost::network_nm {
namespace {

using dbus::Value;
using hal::network::Band;
using hal::network::Security;

// From NetworkManager's nm-dbus-interface.h.
constexpr std::int64_t kDeviceTypeWifi = 2;
constexpr std::int64_t kCapabilityAccessPoint = 0x40;
constexpr std::int64_t kActivated = 2;
constexpr std::int64_t kDeactivating = 3;

/// The settings are those of nm-settings-dbus(5).
Value profile_for(const hal::network::Hotspot& hotspot, const std::string& address) {
  Value::Members wireless{{"ssid", Value::bytes(hotspot.ssid)}, {"mode", "ap"}};
  if (hotspot.band != Band::ANY) wireless.emplace_back("band", hotspot.band == Band::GHZ_5 ? "a" : "bg");
  if (!hotspot.bssid.empty()) wireless.emplace_back("assigned-mac-address", hotspot.bssid);

  // "shared" brings DHCP, but always with NAT, so a hotspot that stays local cannot use it.
  const Value own_address = Value::dictionary({{"address", address}, {"prefix", std::uint32_t{24}}});
  Value::Members sections{
      {"connection",
       Value::dictionary({{"id", "carhost-hotspot"}, {"type", "802-11-wireless"}, {"autoconnect", false}})},
      {"802-11-wireless", Value::dictionary(wireless)},
      {"ipv4", Value::dictionary({{"method", hotspot.share_internet ? "shared" : "manual"},
                                  {"address-data", Value::array("a{sv}", {own_address})}})},
      {"ipv6", Value::dictionary({{"method", "link-local"}})}};
  if (hotspot.security != Security::OPEN) {
    // Left to itself, it would also offer WPA1 and TKIP.
    const Value ccmp = Value::array("s", {"ccmp"});
    sections.emplace_back(
        "802-11-wireless-security",
        Value::dictionary({{"key-mgmt", hotspot.security == Security::WPA3 ? "sae" : "wpa-psk"},
                           {"psk", hotspot.passphrase},
                           {"proto", Value::array("s", {"rsn"})},
                           {"pairwise", ccmp},
                           {"group", ccmp}}));
  }
  return Value::dictionary(sections, "a{sv}");
}

}  // namespace

Async<AccessPoint::Device> AccessPoint::find_device() {
  const Value devices = CO_TRY(bus_.call(manager(), "GetDevices"));
  for (const Value& path : devices[0].items()) {
    const dbus::Object device{kService, path.text(), cat(kService, ".Device")};
    const dbus::Object radio{kService, path.text(), cat(kService, ".Device.Wireless")};
    // A device may vanish while we look at it.
    const Value type = CO_AWAIT(bus_.get_property(device, "DeviceType")).value_or({});
    if (type.integer() != kDeviceTypeWifi) continue;
    const std::string name = CO_TRY(bus_.get_property(device, "Interface")).text();
    if (name != settings_.hotspot_device.value_or(name)) continue;
    const Value abilities = CO_TRY(bus_.get_property(radio, "WirelessCapabilities"));
    if ((abilities.integer().value_or(0) & kCapabilityAccessPoint) != 0) co_return Device{path.text(), name};
  }
  co_return not_found("NetworkManager has no Wi-Fi device ",
                      settings_.hotspot_device ? *settings_.hotspot_device + " " : "",
                      "that can be an access point");
}

Async<std::string> AccessPoint::start(hal::network::Hotspot hotspot) {
  const Device device = CO_TRY(find_device());
  const Value reply = CO_TRY(
      bus_.call(manager(), "AddAndActivateConnection2",
                {profile_for(hotspot, settings_.hotspot_address), Value::path(device.path), Value::path("/"),
                 Value::dictionary({{"persist", "volatile"}, {"bind-activation", "dbus-client"}})}));
  activation_ = reply[1].text();
  co_return device.name;
}

Async<void> AccessPoint::wait_until_up(Callback<void(const Error&)> on_down) {
  const dbus::Object activation{kService, activation_, cat(kService, ".Connection.Active")};
  const Promise<void> up;
  const auto on_state = [up, on_down](std::int64_t state, std::int64_t reason) {
    if (state == kActivated) up.resolve({});
    if (state < kDeactivating) return;
    const Error down =
        unavailable("NetworkManager took the hotspot down (NMActiveConnectionStateReason ", reason, ')');
    up.wanted() ? up.resolve(down) : on_down(down);
  };
  state_watch_ =
      bus_.on_signal(activation, "StateChanged", [on_state](const Value& change, const std::string&) {
        on_state(change[0].integer().value_or(0), change[1].integer().value_or(0));
      });
  // It may have got there before the subscription did.
  const Result<Value> state = CO_AWAIT(bus_.get_property(activation, "State"));
  if (up.wanted()) {
    if (!state) co_return state.error().within("the hotspot did not come up");
    on_state(state->integer().value_or(0), 0);
  }
  const Status outcome = CO_AWAIT(context_.within(settings_.hotspot_timeout_s * 1s, up.async()));
  co_return outcome ? outcome : outcome.error().within("the hotspot did not come up");
}

Async<void> AccessPoint::stop() {
  state_watch_.reset();
  if (!activation_.empty()) CO_TRY(bus_.call(manager(), "DeactivateConnection", {Value::path(activation_)}));
  co_return {};
}

}  // namespace carhost::network_nm
