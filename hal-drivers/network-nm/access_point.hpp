#pragma once

#include "settings.hpp"

#include <carhost/dbus.hpp>
#include <carhost/hotspot.hpp>

namespace carhost::network_nm {

inline constexpr const char* kService = "org.freedesktop.NetworkManager";
inline dbus::Object manager() { return {kService, "/org/freedesktop/NetworkManager", kService}; }

/// One activation of a hotspot. Its profile is volatile and bound to our bus connection, so neither the
/// passphrase nor the access point outlives the driver.
class AccessPoint : Pinned {
 public:
  AccessPoint(Context& context, dbus::Connection& bus, const Settings& settings)
      : context_(context), bus_(bus), settings_(settings) {}

  /// Asks for it, and gives the device's name. Let it finish, or what it started cannot be stopped.
  Async<std::string> start(hal::network::Hotspot hotspot);
  /// Finishes when it is up. `on_down` runs if it goes down later.
  Async<void> wait_until_up(Callback<void(const Error&)> on_down);
  Async<void> stop();

 private:
  struct Device {
    std::string path;
    std::string name;
  };

  Async<Device> find_device();

  Context& context_;
  dbus::Connection& bus_;
  const Settings& settings_;
  std::string activation_;
  Handle state_watch_;
};

}  // namespace carhost::network_nm
