#include "monitor.hpp"
#include "settings.hpp"

#include <carhost/interfaces/host.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>

namespace carhost::bus_health {
namespace {
constexpr Duration kCheckPeriod = 2s;

Monitor::Limits limits_of(const Settings& settings) {
  using std::chrono::milliseconds;
  return {milliseconds(settings.silence_ms), static_cast<std::uint64_t>(settings.error_frames),
          milliseconds(settings.error_window_ms), static_cast<std::uint64_t>(settings.driver_restarts),
          milliseconds(settings.driver_window_ms)};
}

const Fault* find_like(const std::vector<Fault>& faults, const Fault& wanted) {
  const auto found = std::find_if(faults.begin(), faults.end(), [&](const Fault& fault) {
    return fault.kind == wanted.kind && fault.source == wanted.source;
  });
  return found == faults.end() ? nullptr : &*found;
}
}  // namespace

class BusHealth final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    using Ignition = vehicle::VehicleIgnitionState;
    // When a bus falls silent the ignition becomes unknown with it, so its last known state counts.
    keep(vehicle::Vehicle(context()).follow(vehicle::prop::IGNITION_STATE, [this](const auto& reading) {
      if (!reading.value) return;
      monitor_.set_switched_off(reading.value == Ignition::OFF || reading.value == Ignition::LOCK,
                                context().now());
      evaluate();
    }));
    keep(context().every(kCheckPeriod, [this] { check(); }));
    return {};
  }

  void on_startup_complete() override { check(); }

  std::string on_dump() const override {
    std::string text = health_.get().failure ? "" : "no faults\n";
    for (const Fault& fault : health_.get().faults)
      text += cat(fault.kind, ' ', fault.source, ": ", fault.detail, '\n');
    return text;
  }

 private:
  struct Report {
    Fault fault;
    Stream<Empty> stream;
  };

  Async<Health> get(Caller) override { return health_.get(); }
  Async<void> watch(Caller, Stream<Health> stream) override { return health_.add(std::move(stream)); }
  Async<BusList> buses(Caller) override { return BusList{monitor_.buses()}; }

  Async<void> observe(Caller, BusSample sample) override {
    Status observed = monitor_.observe_bus(sample, context().now());
    evaluate();
    return observed;
  }

  Async<void> report(Caller caller, FailureReport request, Stream<Empty> stream) override {
    const auto key = std::pair(caller.connection, request.reporter);
    if (const auto earlier = reports_.find(key); earlier != reports_.end()) {
      earlier->second.stream.on_close({});
      earlier->second.stream.end();
    }
    stream.on_close([this, key] {
      reports_.erase(key);
      evaluate();
    });
    const Fault fault{FaultKind::REPORTED, request.reporter.empty() ? to_text(caller) : request.reporter,
                      request.detail};
    reports_.insert_or_assign(key, Report{fault, std::move(stream)});
    evaluate();
    return {};
  }

  void check() {
    monitor_.forget_unreported(context().now());
    evaluate();
    plugin_query_ = host::Proxy(context()).list_plugins().then([this](const Result<host::PluginList>& list) {
      if (!list) return log().debug("cannot check the drivers: ", list.error());
      for (const host::PluginInfo& plugin : list->plugins) {
        if (!is_vehicle_driver(plugin)) continue;
        monitor_.observe_driver(plugin.id, static_cast<std::uint64_t>(plugin.restarts),
                                plugin.state == "failed" ? std::optional(plugin.reason) : std::nullopt,
                                context().now());
      }
      evaluate();
    });
  }

  static bool is_vehicle_driver(const host::PluginInfo& plugin) {
    return std::any_of(plugin.provides.begin(), plugin.provides.end(),
                       [](const std::string& interface) { return interface.starts_with("hal.vehicle "); });
  }

  void evaluate() {
    const Duration now = context().now();
    std::vector<Fault> faults = monitor_.faults(now);
    for (const auto& [key, report] : reports_) faults.push_back(report.fault);
    const std::vector<Fault>& before = health_.get().faults;
    for (Fault& fault : faults) {
      const Fault* known = find_like(before, fault);
      fault.since_ns = known != nullptr ? known->since_ns : now.count();
      if (known == nullptr) log().warning(fault.source, ": ", fault.kind, ": ", fault.detail);
    }
    for (const Fault& fault : before) {
      if (find_like(faults, fault) == nullptr) log().info(fault.source, ": ", fault.kind, " is over");
    }
    health_.set({!faults.empty(), faults});
  }

  Monitor monitor_{limits_of(Settings::read(context()))};
  std::map<std::pair<std::uint64_t, std::string>, Report> reports_;
  Published<Health> health_;
  Handle plugin_query_;
};

}  // namespace carhost::bus_health

CARHOST_PLUGIN(carhost::bus_health::BusHealth)
