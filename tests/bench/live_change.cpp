// What a client notices of a swap, and of a driver's death.
#include "figures.hpp"
#include "host_process.hpp"

#include <carhost/vehicle/properties.hpp>

#include <csignal>

namespace carhost::bench {
namespace {

/// Calls `property` without pause while it streams from it. Every gap that held a swap goes on the board, and
/// failures count as lost.
void call_through_swaps(Board& board, const std::string& socket) {
  Car car(socket);
  const property::Proxy proxy(car);
  Board::Consumer& mine = board.consumers[0];
  bool was_swapped = false;
  const auto fail = [&](const auto&... /*why*/) { ++mine.lost; };
  const Handle stream = proxy.subscribe(
      {kPulse}, [](const vehicle::Value& /*value*/) {},
      {.on_open = [&] { was_swapped = mine.is_ready; }, .on_interrupted = fail, .on_end = fail});
  Duration longest{};
  for (Duration last = now();; mine.is_ready = true) {
    if (!car.wait(proxy.get({vehicle::prop::PERF_VEHICLE_SPEED}))) fail();
    const Duration time = now();
    longest = std::max(longest, time - std::exchange(last, time));
    if (std::exchange(was_swapped, false)) board.keep_time(std::exchange(longest, {}));
  }
}

void measure_swaps(Board& board, HostProcess& host, int swaps, Figures& figures) {
  board.reset(1, false);
  const Process client([&] { call_through_swaps(board, host.socket()); });
  await("the first call", [&] { return board.consumers[0].is_ready.load(); });
  host.car().wait(vehicle::Properties(host.car()).set(kPlay, Play::PACED)).value();

  double descriptors = 0;
  for (int swap = 0; swap < swaps; ++swap) {
    host.car()
        .wait(
            host::Proxy(host.car()).swap_plugin({"property", CARHOST_BENCH_PLUGINS "/property/plugin.toml"}))
        .value();
    await("the client's stream", [&] { return board.time_count > static_cast<std::size_t>(swap); });
    if (swap == 0) descriptors = open_descriptors(host.pid());
  }
  board.is_over = true;
  for (std::size_t i = 0; i < board.time_count; ++i)
    figures["swap.gap_ms"].add(as_ms(Duration(board.times_ns[i])));
  figures["swap.failures"].add(static_cast<double>(board.consumers[0].lost));
  figures["swap.descriptor_growth"].add(open_descriptors(host.pid()) - descriptors);
}

void measure_kills(HostProcess& host, int kills, Figures& figures) {
  Car& car = host.car();
  bool is_available = false;
  int outages = 0;
  const Handle stream = vehicle::Properties(car).subscribe(vehicle::prop::PERF_VEHICLE_SPEED,
                                                           [&](const vehicle::Reading<float>& reading) {
                                                             if (is_available && !reading.value) ++outages;
                                                             is_available = reading.value.has_value();
                                                           });
  for (int kill = 0; kill < kills; ++kill) {
    if (!car.run_until([&] { return is_available; }, 10s)) give_up("the speed is not available");
    int pid = 0;
    for (const host::PluginInfo& plugin : host.running_plugins()) {
      if (plugin.id == "vehicle-bench" && plugin.pid != host.pid()) pid = plugin.pid;
    }
    const Duration start = now();
    if (pid <= 0 || ::kill(pid, SIGKILL) != 0) give_up("the driver does not run in a process of its own");
    if (!car.run_until([&] { return outages > kill; }, 10s)) give_up("the driver's death went unnoticed");
    figures["driver_kill.noticed_ms"].add(as_ms(now() - start));
    if (!car.run_until([&] { return is_available; }, 10s)) give_up("the driver did not come back");
    figures["driver_kill.back_ms"].add(as_ms(now() - start));
  }
}

}  // namespace

void measure_live_change(const Effort& effort, Figures& figures) {
  const Scratch scratch;
  Board& board = *Board::map(scratch / "board").value();
  {
    HostProcess host({bench_manifest(scratch / "board", false, 250)});
    measure_swaps(board, host, effort.swaps, figures);
  }
  HostProcess host({bench_manifest(scratch / "board", true, 250)});
  measure_kills(host, effort.kills, figures);
}

}  // namespace carhost::bench
