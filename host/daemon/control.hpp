#pragma once

#include "daemon/conductor.hpp"
#include "daemon/listener.hpp"

#include <carhost/plugin.hpp>

namespace carhost::daemon {

/// Serves host.fbs. It is a plugin like any other, so it has the same permission checks, timers and store.
class Control final : public Plugin<host::Provider> {
 public:
  Control(Context& context, Platform& platform, const Listener& listener, config::Sources sources,
          config::Setup setup, Callback<void(const config::Setup&)> on_reloaded);

  Conductor& conductor() { return conductor_; }

  Async<host::HostStatus> status(Caller caller) override;
  Async<host::FeatureList> list_features(Caller caller) override;
  Async<host::FeatureOutcome> change_feature(Caller caller, host::FeatureChange request) override;
  Async<host::PluginList> list_plugins(Caller caller) override;
  Async<host::InterfaceList> list_interfaces(Caller caller) override;
  Async<host::BinarySchema> get_schema(Caller caller, host::Name request) override;
  Async<host::DumpList> dump(Caller caller, host::Name request) override;
  Async<host::GrantList> list_grants(Caller caller, host::Name request) override;
  Async<void> watch_traffic(Caller caller, host::TrafficRequest request,
                            Stream<host::TrafficReport> stream) override;
  Async<host::LogLines> get_log(Caller caller, host::LogQuery request) override;
  Async<void> watch_log(Caller caller, host::LogQuery request, Stream<host::LogLines> stream) override;
  Async<host::SettingsList> list_settings(Caller caller, host::Name request) override;
  Async<host::EffectiveManifest> get_manifest(Caller caller) override;
  Async<host::CrashList> list_crashes(Caller caller) override;
  Async<host::Text> mask_secrets(Caller caller, host::Text request) override;
  Async<host::Report> restart_plugin(Caller caller, host::Name request) override;
  Async<host::Report> swap_plugin(Caller caller, host::Swap request) override;
  Async<host::Report> clear_plugin(Caller caller, host::Name request) override;
  Async<host::Report> reset_plugin(Caller caller, host::Name request) override;
  Async<host::Report> reload(Caller caller) override;
  Async<void> flush_stores(Caller caller) override;
  Async<void> hold_services(Caller caller, host::Hold request, Stream<Empty> stream) override;

 private:
  Platform& platform_;
  const Listener& listener_;
  Conductor conductor_;
};

}  // namespace carhost::daemon
