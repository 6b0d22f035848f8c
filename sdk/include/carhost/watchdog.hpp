// For an app that wants to be ended if it hangs, so that its service manager starts it afresh:
//
//     const Handle watched = watchdog::keep_alive(car, watchdog::Timeout::CRITICAL);
#pragma once

#include <carhost/interfaces/watchdog.hpp>

namespace carhost::watchdog {

struct AliveOptions {
  /// Asked at each ping. False leaves the ping unanswered: for work on other threads that has come to a stop.
  Callback<bool()> is_healthy = {};
  /// A ping was missed, and the process is about to be killed.
  Callback<void()> on_terminating = {};
  /// The watch is over. An error tells why, such as that USE_CAR_WATCHDOG was not granted.
  Callback<void(const Status&)> on_end = {};
};

/// Answers the watchdog from the bus's loop until the handle is dropped, also after a restart of the host. It
/// belongs to the loop's thread, and must not outlive the bus.
inline Handle keep_alive(Bus& bus, Timeout timeout = Timeout::NORMAL, const AliveOptions& options = {}) {
  const auto answering = std::make_shared<Handle>();
  return Proxy(bus).pings({timeout},
                          [&bus, options, answering](const Ping& ping) {
                            if (ping.terminating) return options.on_terminating();
                            if (options.is_healthy && !options.is_healthy()) return;
                            *answering = Proxy(bus).answer({ping.id}).then([](const Status&) {});
                          },
                          {.on_end = options.on_end});
}

}  // namespace carhost::watchdog
