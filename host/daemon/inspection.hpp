// What the host tells about itself.
#pragma once

#include "daemon/conductor.hpp"
#include "daemon/listener.hpp"

namespace carhost::daemon {

host::HostStatus status_of(const Platform& platform, const Conductor& conductor);
host::PluginList plugins_of(const Conductor& conductor);
host::InterfaceList interfaces_of(const Platform& platform, const Conductor& conductor);
Result<host::BinarySchema> schema_of(const Platform& platform, const Conductor& conductor,
                                     const std::string& interface);
/// Those that reach one user, or all if `user` is empty.
Result<host::GrantList> grants_of(const config::Setup& setup, const std::string& user);
host::TrafficReport traffic_of(const Platform& platform, const Conductor& conductor,
                               const Listener& listener);

}  // namespace carhost::daemon
