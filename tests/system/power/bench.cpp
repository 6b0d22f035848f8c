// How long the software takes to wake and to shut down, as a client that plays the vehicle sees it.
#include "probed.hpp"

#include <carhost/interfaces/system_sim.hpp>

#include <linux/magic.h>
#include <sys/vfs.h>

#include <algorithm>
#include <cstdio>

using namespace carhost;

namespace {

constexpr int kCycles = 200;
constexpr Duration kTarget = 10ms;

struct Samples : std::vector<Duration> {
  Duration percentile(std::size_t percent) {
    std::sort(begin(), end());
    return at((size() - 1) * percent / 100);
  }
  void print(const char* name) {
    std::printf("%-36s median %6.2Lf ms   99th %6.2Lf ms   max %6.2Lf ms\n", name, percentile(50) / 1.0ms,
                percentile(99) / 1.0ms, percentile(100) / 1.0ms);
  }
};

Duration clock_now() { return std::chrono::steady_clock::now().time_since_epoch(); }

}  // namespace

// With TMPDIR on a tmpfs the flush costs nothing, and what remains is held to the target.
TEST_CASE_METHOD(testing::Probed, "wake and shutdown take at most 10 ms beyond the flush") {
  start_with("[config.system-sim]\nsleep_ms = -1\n[config.gnss-sim]\nfirst_fix_ms = 0\n");
  const system_sim::Proxy machine(car());
  system_sim::State state{};
  const Handle following = machine.follow([&](const system_sim::Machine& now) { state = now.state; });
  const auto time_until = [&](const std::string& report, const Callback<void()>& cause) {
    const Duration begin = clock_now();
    cause();
    while (next_report() != report) continue;
    return clock_now() - begin;
  };

  Samples flush;
  Samples shutdown;
  Samples wake;
  for (int cycle = 0; cycle < kCycles; ++cycle) {
    REQUIRE(car().wait(host::Proxy(car()).flush_stores()));
    flush.emplace_back(car().wait(probe().time_flush())->count);
    // Powering off and sleeping at once have the same way to their last report.
    const bool off = cycle % 2 == 0;
    shutdown.push_back(time_until(off ? "5,0" : "2,0", [&] { request(1, off ? 1 : 4); }));
    REQUIRE(run_until([&] {
      return state != system_sim::State::RUNNING && (!off || status().stage == power::Stage::POWERING_OFF);
    }));
    const Duration woken = time_until("6,0", [&] { REQUIRE(car().wait(machine.wake())); });
    if (!off) wake.push_back(woken);
    REQUIRE(run_until([&] { return state == system_sim::State::RUNNING; }));
  }
  flush.print("one change flushed to disk");
  shutdown.print("immediate shutdown to last report");
  wake.print("wake to ON");
  struct statfs state_folder {};
  REQUIRE(::statfs(folder.path().c_str(), &state_folder) == 0);
  if (state_folder.f_type == TMPFS_MAGIC) CHECK(shutdown.percentile(99) <= kTarget);
  CHECK(wake.percentile(99) <= kTarget);
}
