#include "settings.hpp"

#include <carhost/dbus.hpp>
#include <carhost/interfaces/hal.bluetooth.hpp>
#include <carhost/plugin.hpp>

#include <set>

namespace carhost::bluetooth_bluez {

using namespace carhost::bluetooth;

/// BlueZ names a profile by the service of the remote end, and a media transport by that of the local one.
struct Service {
  Profile profile;
  std::string_view remote;
  std::string_view local;
};
constexpr Service kServices[] = {{Profile::A2DP_SINK, "0000110a", "0000110b"},
                                 {Profile::A2DP, "0000110b", "0000110a"},
                                 {Profile::HEADSET_CLIENT, "0000111f", "0000111e"}};
constexpr const char* kBluez = "org.bluez";
constexpr const char* kAdapter = "org.bluez.Adapter1";
constexpr const char* kDevice = "org.bluez.Device1";
constexpr const char* kObjects = "org.freedesktop.DBus.ObjectManager";

std::string full_uuid(std::string_view start) { return cat(start, "-0000-1000-8000-00805f9b34fb"); }

class Bluez final : public Plugin<hal::bluetooth::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const char* signal : {"InterfacesAdded", "InterfacesRemoved"})
      signals_.push_back(bus_.on_signal({kBluez, "/", kObjects}, signal,
                                        [this](const dbus::Value&, const std::string&) { refresh_soon(); }));
    signals_.push_back(
        bus_.on_signal({kBluez, {}, "org.freedesktop.DBus.Properties"}, "PropertiesChanged",
                       [this](const dbus::Value& change, const std::string& path) {
                         if (!path.starts_with(adapter_path_)) return;
                         if (change[1].find("Connected").boolean() == false && change[0].text() == kDevice)
                           std::erase_if(connected_, [&](const auto& each) { return each.first == path; });
                         // Signal strength and the like change all the time.
                         for (const char* name : {"Powered", "Paired", "Connected", "UUIDs", "Alias"}) {
                           if (!change[1].find(name).signature().empty()) refresh_soon();
                         }
                       }));
    signals_.push_back(bus_.on_presence(kBluez, [this](bool present) {
      if (present) return refresh_soon();
      connected_.clear();
      paths_.clear();
      adapter_.set({});
    }));
    return {};
  }

  std::string on_dump() const override {
    if (!bus_.status()) return bus_.status().error().message;
    if (!adapter_.get().available) return cat("BlueZ is not running, or has no ", settings_.adapter);
    return cat("powered: ", adapter_.get().powered, "\nbonded devices: ", paths_.size());
  }

  Async<void> watch(Caller, Stream<Adapter> stream) override { return adapter_.add(std::move(stream)); }
  Async<void> set_powered(Caller, Switch request) override {
    return bus_.set_property({kBluez, adapter_path_, kAdapter}, "Powered", request.on);
  }

  Async<void> connect(Caller, DeviceProfile request) override {
    const std::string path = CO_TRY(path_of(request.address));
    const std::string uuid = CO_TRY(uuid_of(request.profile));
    if (forbidden_.contains({path, request.profile})) co_return unavailable(request.profile, " is forbidden");
    const Result<dbus::Value> reply = CO_AWAIT(bus_.call({kBluez, path, kDevice}, "ConnectProfile", {uuid}));
    if (!reply && reply.error().message.find("AlreadyConnected") == std::string::npos)
      co_return reply.error();
    connected_.emplace(path, request.profile);
    co_return CO_AWAIT(refresh());
  }

  Async<void> permit(Caller, hal::bluetooth::Permission request) override {
    const std::string path = CO_TRY(path_of(request.address));
    CO_TRY(uuid_of(request.profile));
    if (request.allowed) {
      forbidden_.erase({path, request.profile});
    } else {
      forbidden_.emplace(path, request.profile);
      disconnect(path, request.profile);
    }
    co_return CO_AWAIT(refresh());
  }

  Async<void> start_voice_recognition(Caller, Address) override {
    return unavailable("BlueZ has no hands-free commands");
  }

 private:
  Result<std::string> path_of(const std::string& address) const {
    const auto found = paths_.find(address);
    if (found == paths_.end()) return not_found(address, " is not bonded");
    return found->second;
  }

  static Result<std::string> uuid_of(Profile profile) {
    for (const Service& service : kServices) {
      if (service.profile == profile) return full_uuid(service.remote);
    }
    return unavailable("this driver does not have the profile ", profile);
  }

  /// An error only says that there was nothing to disconnect.
  void disconnect(const std::string& path, Profile profile) {
    connected_.erase({path, profile});
    context().spawn(bus_.call({kBluez, path, kDevice}, "DisconnectProfile", {*uuid_of(profile)}),
                    ignore_outcome);
  }

  void refresh_soon() {
    if (std::exchange(refresh_due_, true)) return;
    context().spawn(refresh());
  }

  /// Reading all objects at once keeps an adapter that is going away from looking like devices being
  /// unbonded.
  Async<void> refresh() {
    const Handle turn = CO_TRY(refreshes_.take());
    refresh_due_ = false;
    const dbus::Value reply = CO_TRY(bus_.call({kBluez, "/", kObjects}, "GetManagedObjects"));
    const dbus::Value& objects = reply[0];
    const std::optional<bool> powered = objects.find(adapter_path_).find(kAdapter).find("Powered").boolean();
    Adapter adapter{powered.has_value(), powered == true};
    paths_.clear();
    for (const dbus::Value& object : objects.items()) {
      const dbus::Value& device = object[1].find(kDevice);
      if (device.find("Adapter").text() != adapter_path_ || device.find("Paired").boolean() != true) continue;
      adapter.devices.push_back(describe(object[0].text(), device, objects));
      paths_[adapter.devices.back().address] = object[0].text();
    }
    adapter_.set(std::move(adapter));
    co_return {};
  }

  Device describe(const std::string& path, const dbus::Value& properties, const dbus::Value& objects) {
    Device device{to_upper(properties.find("Address").text()), properties.find("Alias").text()};
    for (const Service& service : kServices) {
      for (const dbus::Value& uuid : properties.find("UUIDs").items()) {
        if (equal_ignoring_case(uuid.text(), full_uuid(service.remote)))
          device.profiles.push_back(service.profile);
      }
      bool has_transport = false;
      for (const dbus::Value& object : objects.items()) {
        const dbus::Value& transport = object[1].find("org.bluez.MediaTransport1");
        has_transport |= transport.find("Device").text() == path &&
                         equal_ignoring_case(transport.find("UUID").text(), full_uuid(service.local));
      }
      // From now on the transport tells when the profile is gone.
      if (has_transport) connected_.erase({path, service.profile});
      if (forbidden_.contains({path, service.profile})) {
        device.forbidden.push_back(service.profile);
        if (has_transport) disconnect(path, service.profile);
      } else if (has_transport || connected_.contains({path, service.profile})) {
        device.connected.push_back(service.profile);
      }
    }
    return device;
  }

  const Settings settings_ = Settings::read(context());
  const std::string adapter_path_ = "/org/bluez/" + settings_.adapter;
  dbus::Connection bus_{context(), settings_.bus};
  Published<Adapter> adapter_;
  std::map<std::string, std::string> paths_;
  /// BlueZ keeps neither for a profile.
  std::set<std::pair<std::string, Profile>> connected_;
  std::set<std::pair<std::string, Profile>> forbidden_;
  bool refresh_due_ = false;
  Turns refreshes_;
  std::vector<Handle> signals_;
};

}  // namespace carhost::bluetooth_bluez

CARHOST_PLUGIN(carhost::bluetooth_bluez::Bluez)
