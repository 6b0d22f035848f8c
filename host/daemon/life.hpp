#pragma once

#include "config/plan.hpp"
#include "daemon/isolated.hpp"
#include "daemon/platform.hpp"

namespace carhost::daemon {

/// One run of a plugin, inside the host or in a child: load, start, stop, in that order. The steps have no
/// deadlines of their own. Destroying it ends the plugin at once.
class Life : Pinned {
 public:
  Life(Platform& platform, config::Launch launch) : platform_(platform), launch_(std::move(launch)) {}

  /// Maps the code, and makes no instance yet.
  Async<void> load();
  Async<void> start(const std::string& handover);
  Async<void> stop();

  /// Runs if the plugin ends between steps, and may destroy the life.
  Callback<void(const Error&)> on_end;
  /// Its process died or hung, as opposed to the plugin saying that it has failed.
  bool has_crashed() const { return has_crashed_; }

  runtime::Execution& execution() const { return *execution_; }
  runtime::Router::Port& port() const { return *port_; }
  /// Null inside the host.
  const common::Link* link() const { return isolated_ != nullptr ? &isolated_->link() : nullptr; }

 private:
  enum class Phase { NONE, LOADING, STARTING, STOPPING };

  Result<runtime::World> make_world();
  Async<void> begin(Phase phase);
  void reach(Phase phase, const Status& status);
  void end(const Error& error);

  Platform& platform_;
  config::Launch launch_;
  Phase phase_ = Phase::NONE;
  Promise<void> step_;
  Status health_;
  bool has_crashed_ = false;
  Isolated* isolated_ = nullptr;
  std::unique_ptr<runtime::Execution> execution_;
  std::unique_ptr<runtime::Router::Port> port_;
};

}  // namespace carhost::daemon
