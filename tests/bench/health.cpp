// What the watchdog costs, and what a parked car writes.
#include "figures.hpp"
#include "host_process.hpp"

#include <carhost/watchdog.hpp>

#include <list>

namespace carhost::bench {
namespace {

constexpr int kWatchedProcesses = 200;
/// A whole number of the watchdog's and the storage monitor's periods.
constexpr Duration kWatchSpan = 60s;

/// The simulated car with a real one's timers, and in one process.
std::string parked_manifest() {
  return "schema = 1\ninclude = ['" CARHOST_BENCH_MANIFEST
         "']\n[features]\ndisabled = ['console', 'vehicle_server']\n[config.watchdog]\ndisk_period_s = 5\n";
}

void measure_watching(Figures& figures) {
  HostProcess host({parked_manifest(), ""});
  std::list<Process> apps;
  for (int i = 0; i < kWatchedProcesses; ++i) {
    apps.emplace_back([socket = host.socket()] {
      Car car(socket);
      const Handle watched = watchdog::keep_alive(car, watchdog::Timeout::CRITICAL);
      car.run_until([] { return false; });
    });
  }
  const auto are_all_watched = [&] {
    const std::string dump = host.car().wait(host::Proxy(host.car()).dump({"watchdog"}))->dumps.at(0).text;
    const std::vector<std::string> lines = split(dump, '\n');
    return std::count_if(lines.begin(), lines.end(),
                         [](const auto& line) { return line.starts_with("watching"); }) == kWatchedProcesses;
  };
  await("the apps' registration", are_all_watched, 50ms);
  const Duration before = cpu_time(host.pid());
  pause_for(kWatchSpan);
  figures["health.watching_200_cpu_percent"].add(100 * as_ms(cpu_time(host.pid()) - before) /
                                                 as_ms(kWatchSpan));
  if (!are_all_watched()) give_up("the watchdog has ended a healthy app");
}

void measure_parked_hour(Figures& figures) {
  HostProcess host(
      {parked_manifest(), "", {"LD_PRELOAD=" CARHOST_BENCH_PARTS "/libcarhost-bench-leaping-clock.so"}});
  const auto uptime = [&] { return host.car().wait(host::Proxy(host.car()).status())->uptime_ms * 1ms; };
  for (int waited = 0; uptime() < 1h; ++waited) {
    if (waited == 120) give_up("the host's clock does not leap");
    pause_for(1s);
  }
  // From its exec, and with its log, which lies beside its state.
  const double bytes = proc_number(cat("/proc/", host.pid(), "/io"), "write_bytes:");
  if (bytes == 0) give_up("the temporary folder is not on a disk; set TMPDIR");
  figures["health.parked_hour_written_mb"].add(bytes / 1e6);
}

}  // namespace

void measure_health(const Effort&, Figures& figures) {
  measure_watching(figures);
  measure_parked_hour(figures);
}

}  // namespace carhost::bench
