// A car of the usual size against one ten times as large. Times are the host's CPU time, since the
// clients all run in this one process.
#include "figures.hpp"
#include "host_process.hpp"

#include <carhost/file.hpp>
#include <carhost/vehicle/properties.hpp>

#include <sys/stat.h>

#include <list>

namespace carhost::bench {
namespace {

constexpr int kPropertiesOfClient = 25;
constexpr int kSweeps = 20;

struct Size {
  const char* name;
  int clients;
  int plugins;
  int properties() const { return clients * kPropertiesOfClient; }
};

/// Subscribes to its own properties, and has them in shared memory too.
struct ScaleClient {
  ScaleClient(const std::string& socket, int first) : car(socket) {
    for (int i = first; i < first + kPropertiesOfClient; ++i) {
      streams.push_back(
          properties.subscribe(extra_property(i), [this](const auto& /*reading*/) { ++events; }));
      car.wait(properties.get(extra_property(i))).value();
    }
  }
  void take_events(int rounds) {
    if (!car.run_until([&] { return events >= rounds * kPropertiesOfClient; }, 10s))
      give_up("a client missed events");
  }

  Car car;
  vehicle::Properties properties{car};
  std::vector<Handle> streams;
  int events = 0;
};

void copy_plugin(const std::string& name, const std::string& folder, const std::string& id) {
  const std::string from = cat(CARHOST_BENCH_PARTS "/", name, '/');
  const std::string to = cat(folder, '/', id, '/');
  ::mkdir(folder.c_str(), 0700);
  ::mkdir(to.c_str(), 0700);
  std::string descriptor = read_file(from + "plugin.toml").value();
  descriptor.replace(descriptor.find(name), name.size(), id);
  write_file(to + "plugin.toml", descriptor).value();
  write_file(to + id + ".so", read_file(from + name + ".so").value()).value();
  if (const auto schema = read_file(from + "hal.vehicle.bfbs"))
    write_file(to + "hal.vehicle.bfbs", *schema).value();
}

void measure_size(const Size& size, int rounds, Figures& figures) {
  const Scratch scratch;
  Board::map(scratch / "board").value();
  copy_plugin("vehicle-bench", scratch / "plugins", "vehicle-bench");
  for (int i = 0; i < size.plugins; ++i) copy_plugin("filler", scratch / "plugins", cat("filler-", i));
  HostProcess host({bench_manifest(scratch / "board", false, size.properties()), scratch / "plugins"});
  const auto add = [&](const char* figure, double value) {
    figures[cat("scale.", figure, '.', size.name)].add(value);
  };

  for (int round = 0; round < rounds; ++round) {
    host.restart();
    add("start_cpu_ms", as_ms(cpu_time(host.pid())));
    Duration start = cpu_time(host.pid());
    std::list<ScaleClient> clients;
    for (int i = 0; i < size.clients; ++i)
      clients.emplace_back(host.socket(), i * kPropertiesOfClient).take_events(1);
    add("subscribe_cpu_ms", as_ms(cpu_time(host.pid()) - start));

    start = cpu_time(host.pid());
    for (int sweep = 1; sweep <= kSweeps; ++sweep) {
      host.car().wait(vehicle::Properties(host.car()).set(kPlay, Play::SWEEP)).value();
      for (ScaleClient& client : clients) client.take_events(1 + sweep);
    }
    add("change_all_cpu_ms", as_ms(cpu_time(host.pid()) - start) / kSweeps);
    add("pss_mb", pss_mb(host.pid()));
  }
}

}  // namespace

void measure_scale(const Effort& effort, Figures& figures) {
  for (const Size& size : {Size{"1x", 10, 40}, Size{"5x", 50, 200}, Size{"10x", 100, 400}})
    measure_size(size, effort.rounds, figures);
}

}  // namespace carhost::bench
