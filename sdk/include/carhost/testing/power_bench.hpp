// The real power service between fake neighbours, for the tests of plugins that follow it. Link
// carhost::vehicle, and make the test depend on power-plugin. It belongs to the test's thread.
#pragma once

#include <carhost/interfaces/hal.system.hpp>
#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::testing {

/// hal.system, with backlights on the ports 0 and 1. A suspend lasts until `resume`.
class FakeSystem final : public Plugin<hal::system::Provider> {
 public:
  using Plugin::Plugin;

  void resume() { woken_.resolve({}); }
  void fail_suspend() { woken_.resolve(unavailable("a device is busy")); }
  bool asleep() const { return !suspends.empty() && woken_.wanted(); }
  void set_silent(bool silent) {
    hal::system::SystemInfo now = info.get();
    now.silent = silent;
    info.set(now);
  }
  hal::system::Backlight backlight(std::size_t port) const { return backlights.get().backlights.at(port); }

  Async<void> set_backlight(Caller, hal::system::BacklightChange change) override {
    hal::system::BacklightList list = backlights.get();
    hal::system::Backlight& changed = list.backlights.at(static_cast<std::size_t>(change.port));
    changed = {change.port, change.on.value_or(changed.on), change.percent.value_or(changed.percent)};
    brightness_changes += change.percent ? 1 : 0;
    backlights.set(list);
    return {};
  }

  Published<hal::system::SystemInfo> info{{true, true, false, "", "first boot"}};
  Published<hal::system::BacklightList> backlights{{{{0, true, 40}, {1, true, 40}}}};
  /// When each suspend was asked for.
  std::vector<Duration> suspends;
  bool hibernated = false;
  int power_offs = 0;
  /// How many suspends and power-offs fail at once from now on.
  int failures = 0;
  bool kernel_silent = false;
  int brightness_changes = 0;

 private:
  Status outcome() { return failures > 0 && failures-- > 0 ? unavailable("a device is busy") : Status(); }

  Async<void> watch(Caller, Stream<hal::system::SystemInfo> stream) override {
    return info.add(std::move(stream));
  }
  Async<hal::system::SystemInfo> suspend(Caller, hal::system::Suspend request) override {
    suspends.push_back(context().now());
    hibernated = request.hibernate;
    woken_ = {};
    if (const Status status = outcome(); !status) woken_.resolve(status);
    CO_TRY(woken_.async());
    co_return info.get();
  }
  Async<void> power_off(Caller) override {
    CARHOST_TRY(outcome());
    ++power_offs;
    return {};
  }
  Async<void> set_kernel_silent(Caller, hal::system::SilentFlag flag) override {
    kernel_silent = flag.silent;
    return {};
  }
  Async<void> watch_backlights(Caller, Stream<hal::system::BacklightList> stream) override {
    return backlights.add(std::move(stream));
  }

  Promise<void> woken_;
};

/// The one method of the interface "host" that the power service calls.
struct StoreFlusher {
  static constexpr std::string_view kInterface = host::Provider::kInterface;
  static std::string_view binary_schema() { return host::Provider::binary_schema(); }
  bool dispatch(const Incoming& incoming) {
    if (incoming.method() != "flush_stores") return false;
    incoming.answer<Empty>([this](const Caller&, const Empty&) { return on_flush(); });
    return true;
  }

  Callback<Async<void>()> on_flush;
};

///     PowerBench bench;
///     bench.start_power();
///     REQUIRE(bench.rig.start());
///     bench.request(1, 2);  // SHUTDOWN_PREPARE, CAN_SLEEP
struct PowerBench : Pinned {
  /// `suspend_flags` is the first config value of AP_POWER_STATE_REQ.
  explicit PowerBench(int suspend_flags = 7) {
    vehicle::Config config = vehicle::default_config(vehicle::prop::AP_POWER_STATE_REQ);
    config.config_array = {suspend_flags};
    car.declare(config);
    car.declare(vehicle::prop::AP_POWER_STATE_REPORT);
  }

  /// Starts it, completes start-up, and brings it to ON. Throws if it fails to start.
  void start_power(const std::string& settings = {}) {
    rig.start_plugin("power", settings).value();
    rig.complete_startup();
    request(0);
  }

  /// The vehicle sends AP_POWER_STATE_REQ.
  void request(int number, int parameter = 0) {
    car.publish(vehicle::prop::AP_POWER_STATE_REQ, {number, parameter});
    rig.settle();
  }

  /// The reports since the last call, such as "7 4,5000 2". A parameter of 0 is left out.
  std::string take_reports() {
    rig.settle();
    std::vector<std::string> texts;
    for (const vehicle::Value& set : car.sets_of(vehicle::prop::AP_POWER_STATE_REPORT)) {
      texts.push_back(set.int32s.at(1) == 0 ? cat(set.int32s[0]) : join(set.int32s, ","));
    }
    std::erase_if(car.sets, [](const vehicle::Value& set) {
      return set.property == vehicle::prop::AP_POWER_STATE_REPORT;
    });
    return join(texts, " ");
  }

  power::PowerStatus status() { return rig.wait(power.get()).value(); }

  Rig rig;
  FakeVehicle& car = rig.add<FakeVehicle>("vehicle");
  FakeSystem& system = rig.add<FakeSystem>("system");
  StoreFlusher& disk = rig.add<Plugin<StoreFlusher>>("host");
  power::Proxy power{rig.client()};
};

}  // namespace carhost::testing
