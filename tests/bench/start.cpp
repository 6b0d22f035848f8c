// The start of the simulated car, and its memory and wake-ups at rest.
#include "figures.hpp"
#include "host_process.hpp"

#include <sys/socket.h>
#include <sys/un.h>

namespace carhost::bench {
namespace {

Duration time_loader(const Scratch& scratch, const std::vector<host::PluginInfo>& plugins) {
  const std::string path = scratch / "loader";
  ::unlink(path.c_str());
  std::vector<std::string> arguments{CARHOST_BENCH_PARTS "/carhost-bench-loader", path};
  for (const host::PluginInfo& plugin : plugins)
    arguments.push_back(cat(plugin.folder, '/', plugin.id, ".so"));
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);

  const Duration start = now();
  const Process loader(arguments, scratch / "log");
  const Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  await("the loader", [&] {
    return ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  });
  char byte = 0;
  if (::send(socket.get(), &byte, 1, MSG_NOSIGNAL) != 1 || ::read(socket.get(), &byte, 1) != 1)
    give_up("the loader did not answer");
  return now() - start;
}

void measure_rest(HostProcess& host, const std::string& name, Duration span, Figures& figures) {
  std::vector<int> pids;
  for (const host::PluginInfo& plugin : host.running_plugins()) {
    if (!contains(pids, plugin.pid)) pids.push_back(plugin.pid);
  }
  const auto sum = [&](double (*of)(int)) {
    double total = 0;
    for (const int pid : pids) total += of(pid);
    return total;
  };
  pause_for(span / 4);
  const double before = sum(&sleeps);
  pause_for(span);
  figures["idle_wakes_per_s." + name].add((sum(&sleeps) - before) / as_seconds(span));
  figures["idle_pss_mb." + name].add(pss_mb(host.pid()));
  figures["idle_pss_with_children_mb." + name].add(sum(&pss_mb));
}

}  // namespace

void measure_start(const Effort& effort, Figures& figures) {
  const Scratch scratch;
  for (const std::string name : {"carhost", "isolated"}) {
    // One host at a time: another would share its pages, and so halve their weight.
    HostProcess host({cat("schema = 1\ninclude = ['" CARHOST_BENCH_MANIFEST "']\n",
                          name == "isolated" ? "[plugins.vehicle-sim]\nisolation = 'process'\n" : ""),
                      ""});
    const std::vector<host::PluginInfo> plugins = host.running_plugins();
    figures["running_plugins." + name].add(static_cast<double>(plugins.size()));
    for (int round = 0; round < 3 * effort.rounds; ++round) {
      figures["start_ms.loader"].add(as_ms(time_loader(scratch, plugins)));
      figures["start_ms." + name].add(as_ms(host.restart()));
      figures["start_until_ready_ms." + name].add(as_ms(host.time_until_ready()));
    }
    measure_rest(host, name, effort.slice * effort.rounds, figures);
  }
}

}  // namespace carhost::bench
