#pragma once

#include <carhost/testing/power_bench.hpp>

namespace carhost::power {

// The vehicle's requests and their parameters, as it numbers them.
enum : int { kOn, kPrepare, kCancel, kFinished };
enum : int { kOffNow = 1, kSleep, kOff, kSleepNow, kHibernateNow, kHibernate, kEmergency };

/// A listener that completes a state only when the test says so.
struct Holder : testing::Recorder<StateChange> {
  explicit Holder(Bus& own_bus, const std::string& name = "holder") : bus(own_bus) {
    handle = Proxy(bus).take_part({name}, handler(), options());
  }

  Bus& bus;
};

struct Bench : testing::PowerBench {
  using PowerBench::PowerBench;

  /// Brings it to ON, and forgets the way there.
  void start(const std::string& settings = {}) {
    start_power(settings);
    watcher.handle = power.watch(watcher.handler());
    take_reports();
    take_states();
  }

  /// The numbers of the states that a plain listener has heard since the last call.
  std::string take_states() {
    rig.settle();
    std::vector<int> numbers;
    for (const StateChange& change : std::exchange(watcher.events, {}))
      numbers.push_back(static_cast<int>(change.state));
    return join(numbers, " ");
  }

  void complete(const Holder& holder, State state) {
    REQUIRE(rig.wait(Proxy(holder.bus).complete({state})));
    rig.settle();
  }

  std::string policy() { return status().policy; }

  testing::Recorder<StateChange> watcher;
};

}  // namespace carhost::power
