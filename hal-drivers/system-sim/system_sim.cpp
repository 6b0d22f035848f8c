#include "settings.hpp"

#include <carhost/interfaces/hal.system.hpp>
#include <carhost/interfaces/system_sim.hpp>
#include <carhost/plugin.hpp>

#include <algorithm>

namespace carhost::system_sim {

using hal::system::BacklightList;
using hal::system::SystemInfo;

class SystemSim final : public Plugin<hal::system::Provider, Provider> {
 public:
  explicit SystemSim(Context& context) : Plugin(context) {
    info_.set({settings_.can_sleep, settings_.can_hibernate, settings_.silent, settings_.boot_reason,
               new_boot_id()});
    BacklightList list;
    for (int port = 0; port < settings_.displays; ++port) list.backlights.push_back({port, true, 50});
    backlights_.set(std::move(list));
  }

  std::string on_dump() const override { return cat("machine: ", machine_.get().state); }

  Async<void> watch(Caller, Stream<SystemInfo> stream) override { return info_.add(std::move(stream)); }

  Async<SystemInfo> suspend(Caller, hal::system::Suspend request) override {
    update([](Machine& machine) { ++machine.suspend_attempts; });
    if (!(request.hibernate ? settings_.can_hibernate : settings_.can_sleep)) {
      co_return unavailable("the simulated machine lacks this kind of suspend");
    }
    CO_TRY(enter(request.hibernate ? State::HIBERNATING : State::ASLEEP));
    woken_ = {};
    Handle alarm;
    if (settings_.sleep_ms >= 0) alarm = context().after(settings_.sleep_ms * 1ms, [this] { resume(); });
    CO_TRY(woken_.async());
    co_return info_.get();
  }

  Async<void> power_off(Caller) override { return enter(State::OFF); }

  Async<void> set_kernel_silent(Caller, hal::system::SilentFlag flag) override {
    update([&](Machine& machine) { machine.kernel_silent = flag.silent; });
    return {};
  }

  Async<void> watch_backlights(Caller, Stream<BacklightList> stream) override {
    return backlights_.add(std::move(stream));
  }

  Async<void> set_backlight(Caller, hal::system::BacklightChange change) override {
    if (change.port < 0 || change.port >= settings_.displays) {
      return not_found("there is no backlight on port ", change.port);
    }
    BacklightList list = backlights_.get();
    hal::system::Backlight& backlight = list.backlights[static_cast<std::size_t>(change.port)];
    backlight.on = change.on.value_or(backlight.on);
    backlight.percent = std::clamp(change.percent.value_or(backlight.percent), 0, 100);
    backlights_.set(std::move(list));
    return {};
  }

  Async<Machine> get(Caller) override { return machine_.get(); }
  Async<void> follow(Caller, Stream<Machine> stream) override { return machine_.add(std::move(stream)); }

  Async<void> wake(Caller) override {
    const State state = machine_.get().state;
    if (state == State::RUNNING) return unavailable("the simulated machine is running");
    resume();
    if (state == State::OFF) {
      SystemInfo info = info_.get();
      info.boot_id = new_boot_id();
      info_.set(std::move(info));
    }
    return {};
  }

  Async<void> set_silent(Caller, Silence request) override {
    SystemInfo info = info_.get();
    info.silent = request.silent;
    info_.set(std::move(info));
    return {};
  }

  Async<void> fail(Caller, Failures request) override {
    failures_ = request.count;
    return {};
  }

 private:
  std::string new_boot_id() { return cat(context().wall_time().count(), '-', ++boots_); }

  void update(const Callback<void(Machine&)>& edit) {
    Machine machine = machine_.get();
    edit(machine);
    machine_.set(machine);
  }

  Status enter(State state) {
    if (failures_ > 0) {
      --failures_;
      return unavailable("a simulated failure");
    }
    log().info("the simulated machine is ", state);
    update([state](Machine& machine) { machine.state = state; });
    return {};
  }

  void resume() {
    update([](Machine& machine) { machine.state = State::RUNNING; });
    woken_.resolve({});
  }

  const Settings settings_ = Settings::read(context());
  Published<SystemInfo> info_;
  Published<BacklightList> backlights_;
  Published<Machine> machine_;
  Promise<void> woken_;
  int failures_ = 0;
  int boots_ = 0;
};

}  // namespace carhost::system_sim

CARHOST_PLUGIN(carhost::system_sim::SystemSim)
