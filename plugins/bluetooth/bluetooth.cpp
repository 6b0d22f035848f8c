#include "inhibits.hpp"
#include "settings.hpp"

#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/plugin.hpp>
#include <carhost/power_switch.hpp>
#include <carhost/users.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>

namespace carhost::bluetooth {

constexpr Duration kDeviceTimeout = 8s;
constexpr int kRetriesAfterBonding = 3;

Result<std::string> parse_address(std::string_view text) {
  const std::string address = to_upper(text);
  bool valid = address.size() == 17;
  for (std::size_t i = 0; valid && i < 17; ++i)
    valid = i % 3 == 2 ? address[i] == ':' : contains(std::string_view("0123456789ABCDEF"), address[i]);
  if (!valid) return invalid_argument("'", text, "' is not an address like 02:00:00:12:34:56");
  return address;
}

class BluetoothService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    StreamOptions options;
    options.on_interrupted = [this] { on_adapter({}); };
    keep(driver_.watch([this](const Adapter& now) { on_adapter(now); }, options));
    if (settings_.follow_power) {
      keep(power::follow_component(context(), power::Component::BLUETOOTH, [this](bool on) {
        has_power_ = on;
        context().spawn(switch_adapter());
      }));
    }
    if (!settings_.auto_connect) return {};
    const vehicle::Vehicle car(context());
    keep(car.follow(vehicle::prop::INFO_DRIVER_SEAT, [this](const auto& reading) {
      if (reading.value) driver_seat_ = static_cast<int>(*reading.value);
    }));
    keep(car.follow(vehicle::prop::SEAT_OCCUPANCY, [this](const auto& reading) {
      if (reading.area != driver_seat_) return;
      const bool was_seated =
          std::exchange(seated_, reading.value == vehicle::VehicleSeatOccupancyState::OCCUPIED);
      if (seated_ && !was_seated)
        context().spawn(drivingstate::Proxy(context()).get(), [this](const auto& driving) {
          if (driving && driving->state == drivingstate::State::PARKED) auto_connect();
        });
    }));
    return {};
  }

  Async<State> get(Caller) override { return state_.get(); }
  Async<void> watch(Caller, Stream<State> stream) override { return state_.add(std::move(stream)); }

  Async<void> set_enabled(Caller, Switch request) override {
    CO_TRY(kept_.put(kept_.current(), "enabled", cat(request.on)));
    publish();
    co_return CO_AWAIT(switch_adapter());
  }

  Async<void> set_priority(Caller, Priority request) override {
    const std::string address = CARHOST_TRY(parse_address(request.address));
    std::vector<std::string> next = order();
    if (request.priority < 0 || std::cmp_greater(request.priority, next.size()))
      return invalid_argument("the priority is from 0 to ", next.size(), ", not ", request.priority);
    std::erase(next, address);
    next.insert(next.begin() + std::min<std::ptrdiff_t>(request.priority, std::ssize(next)), address);
    return keep_order(kept_.current(), next);
  }

  Async<void> connect_devices(Caller) override {
    if (!adapter_.powered) return unavailable("the adapter is off");
    auto_connect();
    return {};
  }

  Async<void> inhibit(Caller, DeviceProfile request, Stream<Empty> stream) override {
    request.address = CARHOST_TRY(parse_address(request.address));
    inhibits_.add(std::move(request), std::move(stream));
    return {};
  }

  Async<Address> start_voice_recognition(Caller) override {
    const std::vector<std::string> addresses = order();
    for (const std::string& address : addresses) {
      const Device* device = find_device(adapter_, address);
      if (!device || !device->voice_recognition || !contains(device->connected, Profile::HEADSET_CLIENT))
        continue;
      CO_TRY(driver_.start_voice_recognition({address}));
      co_return Address{address};
    }
    co_return unavailable("no connected phone has an assistant");
  }

 private:
  bool is_enabled() const { return kept_.get(kept_.current(), "enabled") != "false"; }
  void publish() { state_.set({adapter_, is_enabled(), order()}); }

  std::vector<std::string> order() const { return order_of(kept_.current()); }
  std::vector<std::string> order_of(int user) const {
    std::vector<std::string> addresses = split(kept_.get(user, "devices").value_or(""), ',');
    std::erase_if(addresses, [](const std::string& each) { return !parse_address(each); });
    return addresses;
  }
  Async<void> keep_order(int user, const std::vector<std::string>& addresses) {
    Async<void> kept = kept_.put(user, "devices", join(addresses, ","));
    publish();
    return kept;
  }

  Async<void> switch_adapter() {
    const Handle turn = CO_TRY(switching_.take());
    // Off needs no user. On waits for one, whose choice may be off.
    if (!adapter_.available || (has_power_ && !kept_.loaded())) co_return {};
    co_return CO_AWAIT(driver_.set_powered({has_power_ && is_enabled()}));
  }

  void on_users() {
    const int before = std::exchange(user_, kept_.current());
    publish();
    if (before == user_) return;
    if (before != user::kNobody) inhibits_.release_all(make_error(Code::CANCELLED, "the user has changed"));
    cancel_connecting();
    context().spawn(switch_adapter());
    if (settings_.auto_connect && is_enabled()) auto_connect();
  }

  void on_adapter(const Adapter& now) {
    const Adapter before = std::exchange(adapter_, now);
    if (!now.powered) cancel_connecting();
    if (now.available && !before.available) context().spawn(switch_adapter());
    for (const Device& device : before.devices) {
      if (now.available && !find_device(now, device.address)) forget(device.address);
    }
    for (const Device& device : now.devices)
      on_device(device, find_device(before, device.address), before.available);
    if (now.powered && !before.powered && settings_.auto_connect) auto_connect();
    inhibits_.review();
    publish();
  }

  void forget(const std::string& address) {
    std::erase_if(retries_left_, [&](const auto& each) { return each.first.first == address; });
    for (const user::User& each : kept_.users().users) {
      std::vector<std::string> addresses = order_of(each.id);
      if (std::erase(addresses, address) > 0) context().spawn(keep_order(each.id, addresses));
    }
  }

  void on_device(const Device& device, const Device* before, bool was_available) {
    for (const Profile profile : device.profiles) {
      if (was_available && (!before || !contains(before->profiles, profile)))
        retries_left_[{device.address, profile}] = kRetriesAfterBonding;
    }
    for (const Profile profile : device.connected) {
      if (before && contains(before->connected, profile)) continue;
      retries_left_.erase({device.address, profile});
      if (std::vector<std::string> addresses = order();
          kept_.loaded() && !contains(addresses, device.address)) {
        addresses.push_back(device.address);
        context().spawn(keep_order(kept_.current(), addresses));
      }
      if (profile != Profile::PAN && !contains(connecting_, device.address))
        attempts_.add(connect(device.address), ignore_outcome);
    }
  }

  void cancel_connecting() {
    round_.clear();
    attempts_.clear();
  }

  void auto_connect() {
    if (adapter_.powered && round_.size() == 0) round_.add(connect_in_order(order()), ignore_outcome);
  }

  Async<void> connect_in_order(std::vector<std::string> addresses) {
    for (const std::string& address : addresses) {
      const Status outcome = CO_AWAIT(context().within(kDeviceTimeout, connect(address)));
      if (!outcome) log().info(address, ": ", outcome.error());
    }
    co_return {};
  }

  /// One profile at a time, as stacks refuse a second attempt while one is under way.
  Async<void> connect(std::string address) {
    const Device* device = find_device(adapter_, address);
    if (!device) co_return not_found("it is not bonded");
    const std::vector<Profile> profiles = device->profiles;
    connecting_.push_back(address);
    const Handle mark(
        [this, address] { connecting_.erase(std::find(connecting_.begin(), connecting_.end(), address)); });
    for (const Profile profile : profiles) CO_TRY(connect_profile(address, profile, {}));
    co_return {};
  }

  Async<void> connect_profile(std::string address, Profile profile, Duration delay) {
    if (delay > 0s) CO_TRY(context().sleep(delay));
    const Device* device = find_device(adapter_, address);
    if (!device || contains(device->connected, profile) || contains(device->forbidden, profile)) co_return {};
    const Status connected = CO_AWAIT(driver_.connect({address, profile}));
    const auto left = retries_left_.find({address, profile});
    if (!connected && left != retries_left_.end() && left->second > 0) {
      --left->second;
      attempts_.add(connect_profile(address, profile, kDeviceTimeout), ignore_outcome);
    }
    co_return {};
  }

  const Settings settings_ = Settings::read(context());
  hal::bluetooth::Proxy driver_{context()};
  user::UserSettings kept_{context(), [this] { on_users(); }};
  int user_ = user::kNobody;
  Adapter adapter_;
  Published<State> state_;
  Inhibits inhibits_{context(), adapter_};
  bool has_power_ = true;
  int driver_seat_ = static_cast<int>(vehicle::VehicleAreaSeat::ROW_1_LEFT);
  bool seated_ = false;
  std::vector<std::string> connecting_;
  std::map<std::pair<std::string, Profile>, int> retries_left_;
  Turns switching_;
  Tasks attempts_;
  Tasks round_;
};

}  // namespace carhost::bluetooth

CARHOST_PLUGIN(carhost::bluetooth::BluetoothService)
