#pragma once

#include "harness/process.hpp"

#include <carhost/client.hpp>
#include <carhost/interfaces/host.hpp>

namespace carhost::testing {

/// Whether this run puts every plugin in a process of its own (CARHOST_TEST_ISOLATED).
bool is_isolated_run();

/// A manifest line that includes manifests/simulated.toml.
std::string simulated();

/// The real carhostd and carctl, with a socket, a state folder and a manifest of their own:
///
///     System system(simulated() + "[config.vehicle-sim]\n...");
///     system.start();
///     CHECK(system.ctl({"--json", "night", "get"}).json("/night") == "true");
///
/// When it is dropped it stops the host, and fails the test unless that goes in order. The host's log is
/// shown if the test has failed.
class System : Pinned {
 public:
  /// The manifest lies over one that says `development = true`. Its relative paths are in `folder`.
  explicit System(const std::string& manifest = simulated());
  ~System();

  /// Takes effect at the next start or reload.
  void write_manifest(const std::string& manifest) const;
  std::string manifest_path() const { return folder / "car.toml"; }
  std::string socket_path() const { return folder / "socket"; }
  /// The host's command line.
  std::vector<std::string> command(const std::vector<std::string>& more = {}) const;

  /// Starts the host, and does not wait.
  void launch(const std::vector<std::string>& more = {});
  /// Starts the host and waits until it is ready. Throws, with its log, if it does not get there.
  void start(const std::vector<std::string>& more = {});
  void await_ready();
  /// Sends a signal, or none if 0, and waits for the host's end.
  Output stop(int signal = 15);
  void restart();
  Process& host() { return *host_; }
  std::string log() const { return host_ ? host_->err() : ""; }

  Output ctl(const std::vector<std::string>& arguments) const { return run(ctl_command(arguments)); }
  /// As another user, with that number as its group too. See `can_be_other_users`.
  Output ctl_as(std::uint32_t uid, const std::vector<std::string>& arguments,
                const std::vector<std::uint32_t>& groups = {}) const;
  std::vector<std::string> ctl_command(std::vector<std::string> arguments) const;

  /// A connection that holds every permission. It lasts through restarts.
  Car& car();
  /// A new connection as another user. It must not reconnect, which it would do as the test's own.
  std::unique_ptr<Car> car_as(std::uint32_t uid) const;
  /// Serves `car` until the condition holds. False once `kPatience` has passed.
  [[nodiscard]] bool run_until(const Callback<bool()>& condition);
  /// Throws if the host lists no such plugin.
  host::PluginInfo plugin(const std::string& id);

  TempDir folder;
  /// For `command` and `launch`. The folder's own plugins/ is always a --plugin-dir.
  std::string program = built("bin/carhostd");
  ProcessOptions options;

 private:
  std::size_t failures_at_start_;
  std::unique_ptr<Process> host_;
  std::unique_ptr<Car> car_;
};

}  // namespace carhost::testing
