#include "heartbeat.hpp"
#include "liveness.hpp"
#include "overuse.hpp"

#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/garage_mode.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/plugin.hpp>
#include <carhost/power_steps.hpp>
#include <carhost/power_switch.hpp>

namespace carhost::watchdog {

class Watchdog final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    CARHOST_TRY(overuse_.load());
    keep(power::at_each_state(context(), [this](power::State state) { return on_power(state); }));
    keep(user::Proxy(context()).watch([this](const user::Users& users) { on_users(users); }));
    follow_situation();
    return {};
  }

  void on_startup_complete() override {
    heartbeat_.emplace(context(), settings_, enforcer_).set_paused(is_paused_);
    overuse_.begin();
  }

  Async<void> on_stop() override { return overuse_.flush(); }

  std::string on_dump() const override {
    std::string text = liveness_.dump() + overuse_.dump();
    for (const Incident& each : enforcer_.incidents().incidents) {
      text += cat("at ", each.time_ms, " ms since 1970, ", each.culprit, ": ", each.reason, ": ",
                  each.outcome, '\n', each.threads);
    }
    return text;
  }

  Async<void> pings(Caller caller, Registration request, Stream<Ping> stream) override {
    return liveness_.add(caller, request.timeout, std::move(stream));
  }
  Async<void> answer(Caller caller, Answer request) override { return liveness_.answer(caller, request.id); }
  Async<Incidents> incidents(Caller) override { return enforcer_.incidents(); }
  Async<Processes> processes(Caller) override { return overuse_.processes(); }

  Async<Usage> own_usage(Caller caller, Period period) override {
    return overuse_.own_usage(caller, period.days);
  }
  Async<UsageList> usage(Caller, Period period) override {
    CO_TRY(overuse_.finish_collecting());
    co_return overuse_.usage(period.days);
  }
  Async<void> watch_own_overuse(Caller caller, Stream<OveruseEvent> stream) override {
    return overuse_.watch_own(caller, std::move(stream));
  }
  Async<void> watch_overuse(Caller, Stream<OveruseEvent> stream) override {
    overuse_.watch(std::move(stream));
    return {};
  }
  Async<void> set_killable(Caller, KillableChange change) override { return overuse_.set_killable(change); }
  Async<void> reset_usage(Caller, PackageName name) override { return overuse_.reset(name.package); }
  Async<OveruseConfigurations> configurations(Caller) override { return overuse_.configurations(); }
  Async<void> set_configurations(Caller, OveruseConfigurations update) override {
    return overuse_.configure(std::move(update));
  }

 private:
  template <class T>
  void change(T Situation::*part, std::type_identity_t<T> value) {
    Situation situation = overuse_.situation();
    situation.*part = std::move(value);
    overuse_.set_situation(std::move(situation));
  }

  void follow_situation() {
    keep(garage_mode::Proxy(context()).watch(
        [this](const garage_mode::Activity& garage) { change(&Situation::is_garage_mode, garage.active); },
        when_away([this] { change(&Situation::is_garage_mode, false); })));
    keep(uxrestriction::Proxy(context()).watch(
        {},
        [this](const uxrestriction::Restrictions& now) {
          change(&Situation::is_distracting, now.requires_distraction_optimization);
        },
        when_away([this] { change(&Situation::is_distracting, true); })));
    keep(power::follow_component(context(), power::Component::DISPLAY,
                                 [this](bool on) { change(&Situation::is_display_on, on); }));
    keep(activity::Proxy(context()).watch([this](const activity::Tasks& windows) {
      std::set<int> pids;
      for (const activity::Task& window : windows.tasks) {
        if (window.visible) pids.insert(window.pid);
      }
      change(&Situation::visible_pids, std::move(pids));
    }));
  }

  Async<void> on_power(power::State state) {
    using power::State;
    if (state == State::ON) is_paused_ = false;
    if (state == State::SHUTDOWN_PREPARE || power::is_last_call(state) || state == State::POST_SHUTDOWN_ENTER)
      is_paused_ = true;
    liveness_.set_paused(is_paused_);
    if (heartbeat_) heartbeat_->set_paused(is_paused_);
    return power::is_last_call(state) ? overuse_.flush() : Async<void>();
  }

  void on_users(const user::Users& users) {
    stopped_uids_.clear();
    std::set<std::uint32_t> absent;
    for (const user::User& each : users.users) {
      if (each.uid && each.state == user::RunState::STOPPED) stopped_uids_.insert(*each.uid);
      if (each.uid && !each.current) absent.insert(*each.uid);
    }
    change(&Situation::absent_uids, std::move(absent));
  }

  const Settings settings_ = Settings::read(context());
  std::set<std::uint32_t> stopped_uids_;
  bool is_paused_ = false;
  Enforcer enforcer_{context(), settings_};
  Liveness liveness_{context(), settings_, enforcer_,
                     [this](std::uint32_t uid) { return stopped_uids_.contains(uid); }};
  std::optional<Heartbeat> heartbeat_;
  Overuse overuse_{context(), settings_, enforcer_};
};

}  // namespace carhost::watchdog

CARHOST_PLUGIN(carhost::watchdog::Watchdog)
