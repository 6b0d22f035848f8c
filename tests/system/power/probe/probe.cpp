#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/power_probe.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <csignal>

namespace carhost::power_probe {

class Probe final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    reports_ = vehicle_.listen(vehicle::prop::AP_POWER_STATE_REPORT, [this](const vehicle::Value& value) {
      const bool is_last =
          value.int32s.at(0) == static_cast<int>(vehicle::VehicleApPowerStateReport::SHUTDOWN_START);
      if (is_last && host_pid_ != 0) ::kill(host_pid_, SIGKILL);
      watchers_.send(Numbers{value.int32s});
    });
    return {};
  }

  Async<void> reports(Caller, Stream<Numbers> stream) override {
    watchers_.add(std::move(stream));
    return {};
  }

  Async<void> request(Caller, Numbers request) override {
    return vehicle_.proxy().inject(make_value(vehicle::prop::AP_POWER_STATE_REQ, request.numbers));
  }

  Async<void> cut_power_after_storing(Caller, Count request) override {
    host_pid_ = CO_TRY(host_.status()).pid;
    listener_ = power_.take_part({}, [this, count = request.count](const power::StateChange& change) {
      for (int i = 0; change.state == power::State::SHUTDOWN_ENTER && i < count; ++i) {
        context().spawn(context().store().put(cat("value.", i), std::string(30000, 'x')));
      }
      context().spawn(power_.complete({change.state}));
    });
    co_return {};
  }

  Async<Count> stored(Caller) override { return Count{std::ssize(context().store().keys("value."))}; }

  Async<Count> time_flush(Caller) override {
    const Duration begin = context().now();
    context().spawn(context().store().put("time", cat(begin.count())));
    CO_TRY(host_.flush_stores());
    co_return Count{(context().now() - begin).count()};
  }

 private:
  vehicle::Vehicle vehicle_{context()};
  power::Proxy power_{context()};
  host::Proxy host_{context()};
  Broadcast<Numbers> watchers_;
  int host_pid_ = 0;
  Handle reports_;
  Handle listener_;
};

}  // namespace carhost::power_probe

CARHOST_PLUGIN(carhost::power_probe::Probe)
