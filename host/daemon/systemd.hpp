// systemd's protocols for services. They are a few lines each, while libsystemd would add five libraries to
// the start.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/handle.hpp>

#include <string>

namespace carhost::daemon {

class Systemd {
 public:
  /// Reads its variables, and takes them out of the environment so that no child answers in the host's place.
  Systemd();

  /// Such as "READY=1". Does nothing without a service manager.
  void notify(const std::string& state) const;
  /// How often to send "WATCHDOG=1"; 0 if never.
  Duration watchdog_period() const { return watchdog_period_; }
  /// The listening socket of socket activation, or an empty descriptor.
  const Fd& socket() const { return socket_; }

 private:
  std::string notify_address_;
  Duration watchdog_period_{};
  Fd socket_;
};

}  // namespace carhost::daemon
