#include "support.hpp"

#include <list>
#include <random>
#include <set>

namespace carhost::power {
namespace {

/// What may follow each report. 4 is a postponement, which leaves the last report as it is.
bool may_follow(int last, int next) {
  switch (last) {
    case 0:
      return next == 1;
    case 1:
    case 3:
    case 8:
    case 10:
      return contains(std::array{4, 6, 7, 8}, next);
    case 6:
      return contains(std::array{4, 7, 8}, next);
    case 7:
      return contains(std::array{2, 4, 5, 8, 9}, next);
    case 2:
      return next == 3 || next == 8;
    case 9:
      return next == 10 || next == 8;
    default:
      return next == 8;
  }
}

class Chaos : Bench {
 public:
  Chaos(unsigned seed, bool with_restarts) : random_(seed), with_restarts_(with_restarts) {
    car.on_set = [this](const vehicle::Value& set) -> Async<void> {
      const int report = set.int32s.at(0);
      // A successor repeats the last report.
      const bool repeated = with_restarts_ && report == last_report_;
      if (!repeated && !may_follow(last_report_, report))
        faults_.push_back(cat(report, " after ", last_report_));
      if (report != 4) last_report_ = report;
      seen.insert(report);
      return {};
    };
    start("suspend_retry_ms = 1000");
    // A plugin, so that it is given the deadline of every wait.
    timekeeper_ = Proxy(clock_).take_part({}, [this](const StateChange& change) {
      if (deadline_ms_ >= 0 && rig.now() / 1ms > deadline_ms_)
        faults_.push_back(cat(change.state, " came late"));
      deadline_ms_ = change.deadline_ms;
      state_ = change.state;
    });
  }

  void run(int steps) {
    for (int step = 0; step < steps && faults_.empty(); ++step) {
      act();
      rig.settle();
      if (deadline_ms_ >= 0 && rig.now() / 1ms >= deadline_ms_) {
        CHECK(status().waiting_for.empty());
        deadline_ms_ = -1;
      }
      if (system.power_offs > 0) boot_again();
    }
    end_in_on();
    CHECK_THAT(faults_, Catch::Equals(std::vector<std::string>()));
  }

  std::set<int> seen;

 private:
  int pick(int count) { return static_cast<int>(random_() % static_cast<unsigned>(count)); }

  void act() {
    const int action = pick(100);
    if (action < 12) return request(kPrepare, pick(9));
    if (action < 26) return request(kFinished);
    if (action < 33) return request(std::array{0, 0, 0, 2, 7}[static_cast<std::size_t>(pick(5))]);
    if (action < 35) return end_in_on();
    if (action < 60) return complete_some();
    if (action < 64) return add_holder();
    if (action < 68) return drop_holder();
    if (action < 88) return rig.advance(pick(20) == 0 ? 15min : pick(6000) * 1ms);
    if (action < 94) return pick(3) == 0 ? system.fail_suspend() : system.resume();
    if (action < 95) system.failures = pick(20);
    if (action == 95) system.set_silent(pick(2) == 0);
    if (action > 95 && with_restarts_) restart();
  }

  void complete_some() {
    const State state = pick(8) == 0 ? static_cast<State>(pick(15)) : state_;
    REQUIRE(rig.wait(Proxy(clock_).complete({state})));
    for (const Holder& holder : holders_) {
      if (pick(3) != 0) complete(holder, state);
    }
  }

  void add_holder() {
    if (holders_.size() < 4) holders_.emplace_back(rig.client());
  }

  void drop_holder() {
    if (holders_.empty()) return;
    if (pick(2) == 0) rig.disconnect(holders_.front().bus);
    holders_.pop_front();
  }

  void restart() {
    if (pick(2) == 0) return rig.swap().value();
    rig.crash();
    system.resume();
    REQUIRE(rig.start());
  }

  void boot_again() {
    system.power_offs = 0;
    last_report_ = 0;
    system.info.set({true, true, false, "", cat("boot ", ++boots_)});
    rig.settle();
  }

  void end_in_on() {
    request(kCancel);
    request(kOn);
    // An attempt to suspend that is under way has to end first, one way or the other.
    pick(2) == 0 ? system.fail_suspend() : system.resume();
    rig.settle();
    CHECK(status().state == State::ON);
    CHECK(last_report_ == 6);
    CHECK(system.backlight(0).on == !system.info.get().silent);
  }

  std::mt19937 random_;
  const bool with_restarts_;
  std::vector<std::string> faults_;
  int last_report_ = 0;
  int boots_ = 0;
  State state_ = State::ON;
  std::int64_t deadline_ms_ = -1;
  Bus& clock_ = rig.neighbour();
  std::list<Holder> holders_;
  Handle timekeeper_;
};

}  // namespace

TEST_CASE("whatever happens, reports keep their order, waits their deadline, and a cancel and ON end in ON") {
  const bool with_restarts = GENERATE(false, true);
  std::set<int> seen;
  for (unsigned seed = 1; seed <= 25; ++seed) {
    CAPTURE(seed, with_restarts);
    Chaos chaos(seed, with_restarts);
    chaos.run(300);
    seen.merge(chaos.seen);
  }
  CHECK(seen == std::set{1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
}

}  // namespace carhost::power
