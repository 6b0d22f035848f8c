#pragma once

#include "common/uv_loop.hpp"
#include "daemon/control.hpp"
#include "daemon/options.hpp"
#include "daemon/stall_guard.hpp"
#include "daemon/systemd.hpp"
#include "runtime/instance.hpp"

namespace carhost::daemon {

/// Puts the parts together, and runs them until a signal ends the host. It is never destroyed, because a
/// plugin that did not stop in order may have left a thread behind.
class Host : Pinned {
 public:
  Host(Options options, Timings& timings) : options_(std::move(options)), timings_(timings) {}

  /// Fails if the host cannot start, or a required plugin does not run.
  Status run(config::Setup setup);

 private:
  Status open(const config::Setup& setup);

  Status start_control(config::Setup setup);
  void follow(const config::Setup& setup);
  void on_booted(const Status& status);
  void reload();
  void stop(const Status& outcome);

  const Options options_;
  Timings& timings_;
  const Systemd systemd_;
  common::UvLoop loop_;
  StallGuard stall_guard_;
  runtime::Router router_{loop_};
  std::optional<ChildProcesses> children_;
  std::unique_ptr<StateFolder> state_;
  std::optional<Platform> platform_;
  ListeningSocket socket_;
  std::optional<Listener> listener_;
  std::optional<runtime::Instance> control_instance_;
  std::optional<runtime::Router::Port> control_port_;
  Control* control_ = nullptr;
  Handle boot_;
  std::vector<Handle> watches_;
  Tasks tasks_;
  std::optional<Status> outcome_;
};

}  // namespace carhost::daemon
