#include <carhost/interfaces/bluetooth_sim.hpp>
#include <carhost/interfaces/hal.bluetooth.hpp>
#include <carhost/plugin.hpp>

namespace carhost::bluetooth_sim {

using namespace carhost::bluetooth;

class BluetoothSim final : public Plugin<hal::bluetooth::Provider, bluetooth_sim::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> watch(Caller, Stream<Adapter> stream) override { return adapter_.add(std::move(stream)); }

  Async<void> set_powered(Caller, Switch request) override {
    powered_ = request.on;
    for (auto& each : phones_) {
      if (!powered_) each.second.device.connected.clear();
    }
    return publish();
  }

  Async<void> connect(Caller, DeviceProfile request) override {
    if (attempts_.size() == 256) attempts_.erase(attempts_.begin());
    attempts_.push_back(cat(request.address, ' ', request.profile));
    Phone* phone = CARHOST_TRY(find(request.address));
    if (phone->answer == Answer::STAYS_SILENT) return Promise<void>().async();
    Device& device = phone->device;
    if (!powered_ || phone->answer == Answer::REFUSES || !contains(device.profiles, request.profile) ||
        contains(device.forbidden, request.profile))
      return unavailable(request.profile, " of ", request.address, " does not connect");
    if (!contains(device.connected, request.profile)) device.connected.push_back(request.profile);
    return publish();
  }

  Async<void> permit(Caller, hal::bluetooth::Permission request) override {
    Device& device = CARHOST_TRY(find(request.address))->device;
    std::erase(device.forbidden, request.profile);
    if (!request.allowed) {
      device.forbidden.push_back(request.profile);
      std::erase(device.connected, request.profile);
    }
    return publish();
  }

  Async<void> start_voice_recognition(Caller, Address request) override {
    const Phone* phone = CARHOST_TRY(find(request.address));
    return phone->device.voice_recognition ? Status() : unavailable(request.address, " has no assistant");
  }

  Async<void> bond(Caller, Phone phone) override {
    phones_[phone.device.address] = phone;
    return publish();
  }
  Async<void> unbond(Caller, Address request) override {
    phones_.erase(request.address);
    return publish();
  }
  Async<Attempts> take(Caller) override { return Attempts{std::exchange(attempts_, {})}; }

 private:
  Result<Phone*> find(const std::string& address) {
    const auto found = phones_.find(address);
    if (found == phones_.end()) return not_found(address, " is not bonded");
    return &found->second;
  }

  Status publish() {
    Adapter adapter{true, powered_};
    for (const auto& each : phones_) adapter.devices.push_back(each.second.device);
    adapter_.set(std::move(adapter));
    return {};
  }

  bool powered_ = true;
  std::map<std::string, Phone> phones_;
  std::vector<std::string> attempts_;
  Published<Adapter> adapter_{{true, true}};
};

}  // namespace carhost::bluetooth_sim

CARHOST_PLUGIN(carhost::bluetooth_sim::BluetoothSim)
