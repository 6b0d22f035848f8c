#include "backlights.hpp"
#include "kernel.hpp"
#include "logind.hpp"
#include "sysfs.hpp"

#include <carhost/plugin.hpp>
#include <carhost/process.hpp>

namespace carhost::system_linux {

using hal::system::SystemInfo;

class SystemLinux final : public Plugin<hal::system::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    CO_TRY(backlights_.start(settings_));
    Handle silent_watch = CO_TRY(watch_folders(context(), {kernel_.silent_folder()}, [this] { refresh(); }));
    keep(std::move(silent_watch));
    if (settings_.backend != "kernel") {
      const Promise<void> known;
      logind_.emplace(context(), settings_.bus, [this, known] {
        refresh();
        known.resolve({});
      });
      if (!CO_AWAIT(context().within(2s, known.async()))) log().warning("no answer yet from ", settings_.bus);
    }
    refresh();
    co_return {};
  }

  std::string on_dump() const override {
    const SystemInfo& info = info_.get();
    return cat("backend: ", logind_in_charge() ? "logind" : "kernel", "\nsleep: ", info.can_sleep,
               "\nhibernation: ", info.can_hibernate, "\nsilent: ", info.silent,
               "\nboot reason: ", info.boot_reason);
  }

  Async<void> watch(Caller, Stream<SystemInfo> stream) override { return info_.add(std::move(stream)); }

  Async<SystemInfo> suspend(Caller, hal::system::Suspend request) override {
    if (logind_in_charge()) {
      // logind signals the same after a failure as after a resume, but the kernel counts failures.
      const std::int64_t failures = kernel_.failed_suspends();
      CO_TRY(logind_->suspend(request.hibernate, std::chrono::seconds(settings_.suspend_timeout_s)));
      if (kernel_.failed_suspends() > failures) co_return unavailable("the kernel could not suspend");
    } else {
      CO_TRY(kernel_.suspend(request.hibernate));
    }
    refresh();
    co_return info_.get();
  }

  Async<void> power_off(Caller) override {
    if (logind_in_charge()) co_return CO_AWAIT(logind_->power_off());
    const ProcessExit exit =
        CO_TRY(run_process(context(), {settings_.power_off_command}, kDefaultCallTimeout));
    if (exit.succeeded()) co_return {};
    co_return unavailable(join(settings_.power_off_command, " "), ": ", exit, ": ", trim(exit.output));
  }

  Async<void> set_kernel_silent(Caller, hal::system::SilentFlag flag) override {
    return kernel_.set_silent(flag.silent);
  }

  Async<void> watch_backlights(Caller, Stream<hal::system::BacklightList> stream) override {
    return backlights_.add_watcher(std::move(stream));
  }

  Async<void> set_backlight(Caller, hal::system::BacklightChange change) override {
    return backlights_.change(change);
  }

 private:
  bool logind_in_charge() const { return logind_ && (settings_.backend == "logind" || logind_->seen()); }
  bool supports(bool hibernate) const {
    return logind_in_charge() ? logind_->supports(hibernate) : kernel_.supports(hibernate);
  }

  void refresh() {
    info_.set({supports(false), supports(true), kernel_.hardware_silent().value_or(info_.get().silent),
               kernel_.boot_reason(), kernel_.boot_id()});
  }

  const Settings settings_ = Settings::read(context());
  Published<SystemInfo> info_;
  Kernel kernel_{context(), settings_.sysfs, settings_.procfs};
  Backlights backlights_{context()};
  std::optional<Logind> logind_;
};

}  // namespace carhost::system_linux

CARHOST_PLUGIN(carhost::system_linux::SystemLinux)
