#include "cache.hpp"
#include "settings.hpp"

#include <carhost/interfaces/drivingstate.hpp>
#include <carhost/interfaces/hal.gnss.hpp>
#include <carhost/interfaces/location.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>

namespace carhost::location {

class Locator final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    location_.set({!context().store().get(kDisabledKey), Source::NONE, {}});
    if (const Status restored = CO_AWAIT(restore()); !restored) log().error(restored.error());
    keep(power_.take_part({}, [this](const power::StateChange& change) { on_power(change); }));
    if (settings_.follow_power_policy) {
      keep(power_.watch_policy({{power::Component::LOCATION}}, [this](const power::PolicyChange& change) {
        policy_allows_ = contains(change.accumulated.on, power::Component::LOCATION);
        switch_receiver();
      }));
    }
    switch_receiver();
    erase_once_moving();
    co_return {};
  }

  /// Dumps end up in bug reports, so the position is left out.
  std::string on_dump() const override {
    return cat("enabled: ", location_.get().enabled, "\nreceiver: ", receiver_ ? "on" : "off",
               "\nsource: ", location_.get().source);
  }

  Async<Location> get(Caller) override { return location_.get(); }
  Async<void> watch(Caller, Stream<Location> stream) override { return location_.add(std::move(stream)); }

  Async<void> set_enabled(Caller, LocationSwitch request) override {
    // Off takes effect first, so that it holds for now even if the disk refuses it.
    if (request.enabled) CO_TRY(context().store().erase(kDisabledKey));
    if (request.enabled != location_.get().enabled) location_.set({request.enabled, Source::NONE, {}});
    switch_receiver();
    if (request.enabled) co_return {};
    const Status stored = CO_AWAIT(context().store().put(kDisabledKey, "1"));
    CO_TRY(erase());
    co_return stored;
  }

 private:
  static constexpr const char* kDisabledKey = "disabled";
  static constexpr Duration kLongestKept = 24h * 30;
  static constexpr int kInjectionRetries = 10;

  Async<void> restore() {
    if (!location_.get().enabled) co_return CO_AWAIT(erase());
    Result<position::Fix> fix = CO_AWAIT(context().offload([path = path_] { return read_cache(path); }));
    if (!fix) co_return fix.code() == Code::NOT_FOUND ? Status() : fix.error();
    const std::int64_t now_ms = context().wall_time() / 1ms;
    if (fix->time_ms + kLongestKept / 1ms < now_ms) co_return CO_AWAIT(erase());
    if (fix->provider.empty() || !fix->accuracy) co_return {};  // not complete enough to act on
    fix->time_ms = now_ms;
    location_.set({true, Source::RESTORED, *fix});
    co_return {};
  }

  void on_power(const power::StateChange& change) {
    using power::State;
    if (change.state == State::SUSPEND_EXIT || change.state == State::HIBERNATION_EXIT ||
        change.state == State::SHUTDOWN_CANCELLED) {
      erase_once_moving();
    }
    if (change.state == State::SHUTDOWN_PREPARE) context().spawn(save());
    if (change.deadline_ms >= 0) context().spawn(complete(change.state));
  }

  /// The fix is written during SHUTDOWN_PREPARE without holding that up, and is on disk before ENTER is over.
  Async<void> complete(power::State state) {
    if (state != power::State::SHUTDOWN_PREPARE) CO_TRY(disk_.take());
    co_return CO_AWAIT(power_.complete({state}));
  }

  Async<void> save() {
    const Handle turn = CO_TRY(disk_.take());
    // Saving a restored fix again would renew its 30 days for ever.
    const Location& known = location_.get();
    if (!known.fix || known.source == Source::RESTORED) co_return {};
    co_return CO_AWAIT(
        context().offload([path = path_, fix = *known.fix] { return write_cache(path, fix); }));
  }

  Async<void> erase() {
    const Handle turn = CO_TRY(disk_.take());
    co_return CO_AWAIT(context().offload([path = path_] { return erase_cache(path); }));
  }

  void erase_once_moving() {
    driving_watch_ = drivingstate::Proxy(context()).watch([this](const auto& driving) {
      if (driving.state != drivingstate::State::MOVING) return;
      driving_watch_.reset();
      if (location_.get().source == Source::RESTORED) location_.set({true, Source::NONE, {}});
      context().spawn(erase());
    });
  }

  void switch_receiver() {
    const bool wanted = location_.get().enabled && policy_allows_;
    if (wanted == static_cast<bool>(receiver_)) return;
    receiver_ = wanted
                    ? gnss_.watch([this](const hal::gnss::Reception& reception) { on_reception(reception); },
                                  {.on_interrupted = [this] { on_reception({}); }})
                    : Handle();
    on_reception({});
  }

  void on_reception(const hal::gnss::Reception& reception) {
    Location location = location_.get();
    if (reception.fix) {
      location = {true, Source::LIVE, reception.fix};
    } else if (location.source == Source::LIVE) {
      location.source = Source::LAST_KNOWN;
    }
    location_.set(std::move(location));

    if (!reception.ready || !reception.takes_injection || location_.get().source != Source::RESTORED) {
      injecting_.reset();
    } else if (!injecting_) {
      injecting_ = inject().then([this](const Status& outcome) {
        if (!outcome) log().warning("the receiver did not take the saved fix: ", outcome.error());
      });
    }
  }

  Async<void> inject() {
    for (int attempt = 1; location_.get().source == Source::RESTORED; ++attempt) {
      position::Fix fix = location_.get().fix.value_or(position::Fix());
      fix.time_ms = context().wall_time() / 1ms;
      const Status injected = CO_AWAIT(gnss_.inject(fix));
      if (injected || attempt > kInjectionRetries) co_return injected;
      CO_TRY(context().sleep(200ms * attempt));
    }
    co_return {};
  }

  const Settings settings_ = Settings::read(context());
  const std::string path_ = context().data_dir() + "/location_cache.json";
  power::Proxy power_{context()};
  hal::gnss::Proxy gnss_{context()};
  Published<Location> location_;
  bool policy_allows_ = !settings_.follow_power_policy;
  Turns disk_;
  Handle driving_watch_;
  Handle receiver_;
  Handle injecting_;
};

}  // namespace carhost::location

CARHOST_PLUGIN(carhost::location::Locator)
