#pragma once

#include "daemon/memory.hpp"
#include "daemon/supervisor.hpp"

namespace carhost::daemon {

/// Every operation that changes what runs. Each waits its turn, changes the setup or the overrides, and hands
/// the supervisor the plan that follows. host.fbs documents those that clients ask for.
class Conductor : Pinned {
 public:
  /// `on_reloaded` gets the new setup before any plugin is restarted for it.
  Conductor(Platform& platform, Context& context, config::Sources sources, config::Setup setup,
            Callback<void(const config::Setup&)> on_reloaded);

  /// Fails if a required plugin does not run.
  Async<void> boot();
  Async<void> shut_down();

  Async<host::FeatureOutcome> change_feature(host::FeatureChange change);
  Async<host::Report> restart(std::string name);
  Async<host::Report> swap(host::Swap swap);
  Async<host::Report> clear(std::string name);
  Async<host::Report> reset(std::string name);
  Async<host::Report> reload();
  /// Stops every service but these and their needs, until the handle is dropped.
  Async<Handle> hold(std::set<std::string> except);

  const config::Setup& setup() const { return setup_; }
  const Supervisor& supervisor() const { return supervisor_; }
  std::vector<host::Feature> features() const;

 private:
  Async<Handle> take_turn();
  config::Lineup lineup() const {
    return config::make_lineup(setup_.catalog, setup_.manifest, overrides_.swaps);
  }
  Result<config::Role> find_role(const std::string& name) const;
  config::Plan plan();
  Async<void> take_crash_record();
  Async<void> ask_for_veto();
  void log_warnings(const config::Plan& plan) const;
  Status check_harmless(const config::Plan& next) const;
  std::vector<std::string> stranded_by(const config::Plan& next) const;
  Async<host::Report> run_from(config::Role role, config::PackagePtr package);
  Async<void> apply_in_turn();

  Platform& platform_;
  Context& context_;
  const config::Sources sources_;
  config::Setup setup_;
  Callback<void(const config::Setup&)> on_reloaded_;
  Memory memory_;
  config::Overrides overrides_;
  config::Planning planning_;
  std::map<std::uint64_t, std::set<std::string>> holds_;
  std::uint64_t next_hold_ = 0;
  bool is_stopping_ = false;
  Supervisor supervisor_;
  Turns turns_;
};

}  // namespace carhost::daemon
