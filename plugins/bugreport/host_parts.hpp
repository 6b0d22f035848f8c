#pragma once

#include <carhost/interfaces/host.hpp>

namespace carhost::bugreport {

struct Part {
  std::string name;
  Async<std::string> text;
};

/// Asks the host for all that it can tell, at once, so that several plugins which hang cost one time-out.
std::vector<Part> ask_host(Context& context, const host::HostStatus& status, const host::PluginList& plugins);

}  // namespace carhost::bugreport
