#include "brightness.hpp"
#include "machine.hpp"
#include "policy_file.hpp"
#include "wifi.hpp"

#include <carhost/plugin.hpp>

#include <algorithm>

namespace carhost::power {

/// Joins the parts, and answers clients.
class Power final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (settings_.power_policy) {
      // A faulty file must not cost the car its shutdown, so the built-in policies carry on.
      Result<PolicyCatalog> read = read_policy_file(*settings_.power_policy);
      if (read) catalog_ = std::move(*read);
      if (!read) policy_file_error_ = read.error().message;
      if (!read) log().error(read.error(), "; only the built-in power policies apply");
    }
    CO_TRY(link_.start());
    const std::string group = CO_AWAIT(vehicle_.get(vehicle::prop::POWER_POLICY_GROUP_REQ, 0)).value_or({});
    if (catalog_.groups.contains(group)) catalog_.default_group = group;

    const Promise<void> begun;
    keep(system_.watch([this, begun](const hal::system::SystemInfo& info) {
      begun_ ? on_system(info) : begin(info);
      begun.resolve({});
    }));
    const Status known = CO_AWAIT(context().within(kDefaultCallTimeout, begun.async()));
    co_return known ? known : known.error().within("waiting for hal.system");
  }

  void on_startup_complete() override {
    if (restored_) return;
    listeners_.stop_expecting_more();
    context().spawn(enter_garage_mode_if_booted_for_it());
  }

  /// For a replacement that has another id, and so another store.
  std::string on_handover() override {
    save();
    return to_bytes(saved_);
  }

  std::string on_dump() const override {
    const PowerStatus now = status();
    return cat("state: ", now.state, "\nstage: ", now.stage, "\ntarget: ", now.target,
               "\nwaiting for: ", join(now.waiting_for), "\npolicy: ", now.policy,
               "\non: ", join(policies_.accumulated().on), "\nsilent: ", now.silent,
               policy_file_error_.empty() ? "" : "\nrefused: ", policy_file_error_);
  }

  Async<PowerStatus> get(Caller) override { return status(); }
  Async<History> history(Caller) override { return journal_.history(); }

  Async<void> watch(Caller, Stream<StateChange> stream) override {
    listeners_.add_watcher(std::move(stream));
    return {};
  }

  Async<void> take_part(Caller caller, Participant request, Stream<StateChange> stream) override {
    if (request.name.size() > 64) return invalid_argument("a listener's name has at most 64 bytes");
    listeners_.add_participant(caller, request.name, std::move(stream));
    return {};
  }

  Async<void> complete(Caller caller, Completion request) override {
    listeners_.complete(caller, request);
    return {};
  }

  Async<void> request_shutdown(Caller, ShutdownRequest request) override {
    const bool now = request.immediately;
    ShutdownKind kind = now ? ShutdownKind::SHUTDOWN_IMMEDIATELY : ShutdownKind::SHUTDOWN_ONLY;
    if (request.target == Target::SLEEP) {
      kind = now ? ShutdownKind::SLEEP_IMMEDIATELY : ShutdownKind::CAN_SLEEP;
    } else if (request.target == Target::HIBERNATE) {
      kind = now ? ShutdownKind::HIBERNATE_IMMEDIATELY : ShutdownKind::CAN_HIBERNATE;
    } else if (request.target != Target::OFF) {
      return invalid_argument("the target is OFF, SLEEP or HIBERNATE, not ", request.target);
    }
    if (machine_.can_reach(request.target)) return link_.ask_for(kind);
    return unavailable(link_.supports(request.target) ? "the system" : "the vehicle", " does not support ",
                       request.target);
  }

  Async<void> shut_down_on_next_suspend(Caller) override {
    machine_.shut_down_on_next_suspend();
    return {};
  }

  Async<WakeUp> schedule_wake_up(Caller, WakeUp request) override {
    return WakeUp{machine_.schedule_wake_up(request.seconds)};
  }

  Async<Policy> get_policy(Caller) override { return policies_.accumulated(); }

  Async<PolicyList> list_policies(Caller) override {
    PolicyList list = policies_.list();
    list.file_error = policy_file_error_;
    return list;
  }

  Async<void> watch_policy(Caller, PolicyFilter filter, Stream<PolicyChange> stream) override {
    for (const Component component : filter.components) CARHOST_TRY(check_component(component));
    stream.send(policies_.present());
    policy_watchers_.add(std::move(stream), std::move(filter.components));
    return {};
  }

  Async<void> apply_policy(Caller, Id request) override {
    if (request.id.starts_with(kSystemPrefix))
      return invalid_argument("only the power service applies ", request.id);
    return policies_.apply(request.id);
  }

  Async<void> set_policy_group(Caller, Id request) override { return policies_.set_group(request.id); }
  Async<void> define_policy(Caller, Policy request) override { return policies_.define(request); }
  Async<void> define_policy_group(Caller, PolicyGroup request) override { return policies_.define(request); }

  Async<void> set_silent_mode(Caller, SilentModeRequest request) override {
    if (!is_known(request.mode)) return invalid_argument("there is no silent mode ", request.mode);
    policies_.set_silent_mode(request.mode);
    return {};
  }

  Async<DisplayList> list_displays(Caller) override { return displays_.list(); }
  Async<void> watch_displays(Caller, Stream<DisplayList> stream) override {
    return displays_.add_watcher(std::move(stream));
  }
  Async<void> set_display_power(Caller, DisplayPower request) override {
    return displays_.set_power(request);
  }
  Async<void> set_display_mode(Caller, DisplayModeRequest request) override {
    return displays_.set_mode(request);
  }
  Async<void> set_brightness(Caller, Brightness request) override {
    return displays_.set_brightness(request.port, request.percent);
  }
  Async<void> note_display_activity(Caller, Port request) override {
    return displays_.note_activity(request.port);
  }
  Async<void> occupy_display(Caller, Port request, Stream<Empty> stream) override {
    return displays_.occupy(request.port, std::move(stream));
  }

 private:
  static constexpr const char* kCheckpointKey = "checkpoint";
  /// How long a shutdown waits for listeners that have yet to open their streams.
  static constexpr Duration kListenersAfterRestart = 250ms;
  static constexpr Duration kListenersAfterBoot = 10s;

  void begin(const hal::system::SystemInfo& info) {
    link_.listen(
        {[this](const Request& request) { machine_.on_request(request); }, [this] { machine_.boot(); }});
    const Result<Checkpoint> saved = context().handover().empty()
                                         ? context().store().load<Checkpoint>(kCheckpointKey)
                                         : context().handover_as<Checkpoint>();
    restored_ = saved && !info.boot_id.empty() && saved->boot_id == info.boot_id && link_.has_handshake();
    reset(info);
    if (restored_) {
      policies_.restore(saved->policies);
      machine_.restore(saved->progress);
    } else {
      machine_.boot();
    }
    begun_ = true;
    save();
    listener_grace_ = context().after(restored_ ? kListenersAfterRestart : kListenersAfterBoot,
                                      [this] { listeners_.stop_expecting_more(); });
    brightness_.start();
    group_requests_ = follow_requests(vehicle::prop::POWER_POLICY_GROUP_REQ, &Policies::set_group);
    policy_requests_ = follow_requests(vehicle::prop::POWER_POLICY_REQ, &Policies::apply);
  }

  void reset(const hal::system::SystemInfo& info) {
    boot_id_ = info.boot_id;
    policies_.reset(catalog_, info.boot_reason, info.silent);
    machine_.on_system(info);
  }

  void on_system(const hal::system::SystemInfo& info) {
    const bool new_boot = std::exchange(boot_id_, info.boot_id) != info.boot_id;
    if (new_boot && machine_.powered_off()) {
      // A simulated machine boots again under a host that never stopped.
      reset(info);
      return machine_.boot();
    }
    machine_.on_system(info);
    if (new_boot) save();
  }

  Handle follow_requests(vehicle::Property<std::string> property,
                         Status (Policies::*obey)(const std::string&)) {
    const auto on_value = [this, obey](const vehicle::Value& value) {
      if (value.status != vehicle::ValueStatus::AVAILABLE || value.text.empty()) return;
      const Status obeyed = (policies_.*obey)(value.text);
      if (!obeyed) journal_.warn("the vehicle's policy request: ", obeyed.error());
    };
    // A predecessor has obeyed the present value, and much may have happened since.
    return restored_ ? vehicle_.listen(property, on_value) : vehicle_.follow_values({property}, on_value);
  }

  void on_policy(const PolicyChange& change, const std::vector<Component>& changed) {
    const Policy& all = change.accumulated;
    journal_.add("policy", all.id);
    displays_.allow(contains(all.on, Component::DISPLAY));
    // The policy that a boot begins with usually lasts for a moment, and is no reason to drop connections.
    const bool booting = all.id == kInitialOn && machine_.progress().reason == State::WAIT_FOR_VHAL &&
                         machine_.progress().stage == Stage::WAIT_FOR_VHAL;
    if (!booting) wifi_.allow(contains(all.on, Component::WIFI));

    for (const auto& [stream, wanted] : policy_watchers_) {
      const std::vector<Component>& filter = wanted.empty() ? changed : wanted;
      if (std::find_first_of(changed.begin(), changed.end(), filter.begin(), filter.end()) != changed.end()) {
        stream.send(change);
      }
    }
    if (link_.config(vehicle::prop::CURRENT_POWER_POLICY) != nullptr) {
      context().spawn(vehicle_.set(vehicle::prop::CURRENT_POWER_POLICY, all.id));
    }
  }

  Async<void> enter_garage_mode_if_booted_for_it() {
    const bool wanted = CO_TRY(link_.wants_garage_mode());
    if (wanted) CO_TRY(link_.ask_for(ShutdownKind::SHUTDOWN_ONLY));
    co_return {};
  }

  Async<void> devices_settled() {
    CO_TRY(displays_.settled());
    co_return CO_AWAIT(wifi_.settled());
  }

  /// Once the step that is under way is complete, so that no successor finds half of it.
  void save_soon() {
    saving_ = context().after({}, [this] { save(); });
  }

  /// It does not wait for the disk, so after a crash of the host a stage may be repeated. The machine flushes
  /// where that would harm.
  void save() {
    Checkpoint checkpoint{boot_id_, machine_.progress(), policies_.progress()};
    if (!begun_ || checkpoint == saved_) return;
    saved_ = std::move(checkpoint);
    context().spawn(context().store().save(kCheckpointKey, saved_));
  }

  PowerStatus status() const {
    const Progress& progress = machine_.progress();
    const StateChange& present = listeners_.present();
    return {.state = present.state,
            .stage = progress.stage,
            .target = progress.target,
            .postponable = progress.postponable,
            .waiting_for = listeners_.pending(),
            .remaining_ms = std::max<std::int64_t>(present.deadline_ms - context().now() / 1ms, 0),
            .wake_up_s = progress.wake_up_s,
            .shutdown_on_next_suspend = progress.shutdown_on_next_suspend,
            .can_sleep = machine_.can_reach(Target::SLEEP),
            .can_hibernate = machine_.can_reach(Target::HIBERNATE),
            .policy = policies_.accumulated().id,
            .silent = policies_.silent()};
  }

  const Settings settings_ = Settings::read(context());
  PolicyCatalog catalog_;
  std::string policy_file_error_;
  std::string boot_id_;
  bool restored_ = false;
  bool begun_ = false;  ///< Until then the parts are not all restored, and must not be saved.
  Checkpoint saved_;
  StreamTable<PolicyChange, std::vector<Component>> policy_watchers_;

  vehicle::Vehicle vehicle_{context()};
  hal::system::Proxy system_{context()};
  Journal journal_{context()};
  VehicleLink link_{context(), journal_};
  Listeners listeners_{context()};
  WifiControl wifi_{context()};
  Displays displays_{context(), settings_,
                     [this](int port, int percent) { brightness_.on_local(port, percent); }};
  BrightnessLink brightness_{context(), link_, displays_};
  Policies policies_{
      {.applied = [this](const PolicyChange& change,
                         const std::vector<Component>& changed) { on_policy(change, changed); },
       .kernel_silent = [this](bool silent) { context().spawn(system_.set_kernel_silent({silent})); },
       .changed = [this] { save_soon(); }}};
  Machine machine_{
      {context(), journal_, link_, listeners_, policies_, [this] { save_soon(); }, [this] { save(); },
       [this] { return devices_settled(); }, [this] { brightness_.send_all(); }},
      settings_};

  Handle group_requests_;
  Handle policy_requests_;
  Handle listener_grace_;
  Handle saving_;
};

}  // namespace carhost::power

CARHOST_PLUGIN(carhost::power::Power)
