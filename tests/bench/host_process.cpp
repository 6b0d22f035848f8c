#include "host_process.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/property.hpp>

namespace carhost::bench {

std::string bench_manifest(const std::string& board_path, bool isolates_driver, int extra_properties) {
  return cat(
      "schema = 1\ndevelopment = true\nrequired = ['property']\n[hal]\nvehicle = ['vehicle-bench']\n",
      "[config.vehicle-bench]\nboard = '", board_path, "'\nextra_properties = ", extra_properties, '\n',
      isolates_driver
          ? "[plugins.vehicle-bench]\nisolation = 'process'\nrestart_delay_ms = 0\nstable_after_ms = 0\n"
          : "");
}

HostProcess::HostProcess(Options options) : options_(std::move(options)) {
  write_file(scratch_ / "manifest.toml", options_.manifest).value();
  restart();
}

HostProcess::~HostProcess() { process_->terminate(); }

void HostProcess::check_alive() {
  if (process_->has_ended()) give_up("carhostd has ended:\n" + read_file(scratch_ / "log").value_or(""));
}

Duration HostProcess::restart() {
  car_.reset();
  if (process_) process_->terminate();
  process_.reset();
  std::vector<std::string> arguments{CARHOST_BENCH_HOST, "--manifest", scratch_ / "manifest.toml",
                                     "--socket",         socket(),     "--state-dir",
                                     scratch_ / "state"};
  if (!options_.plugin_folder.empty())
    arguments.insert(arguments.end(), {"--plugin-dir", options_.plugin_folder});

  const Duration start = now();
  process_.emplace(arguments, scratch_ / "log", options_.environment);
  car_.emplace(socket());
  await("the host's first answer", [this] {
    check_alive();
    return car_->wait(property::Proxy(*car_).get({vehicle::prop::INFO_MAKE})).ok();
  });
  const Duration took = now() - start;
  await("the end of the host's start",
        [this] { return car_->wait(host::Proxy(*car_).status()).value().ready; });
  time_until_ready_ = now() - start;
  return took;
}

std::vector<host::PluginInfo> HostProcess::running_plugins() {
  std::vector<host::PluginInfo> plugins = car_->wait(host::Proxy(*car_).list_plugins()).value().plugins;
  std::erase_if(plugins, [](const host::PluginInfo& plugin) { return plugin.state != "running"; });
  return plugins;
}

}  // namespace carhost::bench
