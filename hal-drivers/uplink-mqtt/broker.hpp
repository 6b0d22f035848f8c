#pragma once

#include "settings.hpp"

#include <carhost/interfaces/hal.uplink.hpp>

namespace carhost::hal::uplink {

/// Keeps a connection to the broker on a thread of its own, since libmosquitto blocks while it connects. Use
/// it on the loop, where its handlers run too.
class Broker : Pinned {
 public:
  struct Handlers {
    /// When the link goes down, every publication that is still open is lost.
    Callback<void(const Link&)> on_link;
    Callback<void(std::uint64_t ticket, const Status&)> on_answer;
  };

  Broker(Context& context, const Settings& settings, Handlers handlers);
  /// It does not wait for the thread, which may be stuck in a name lookup.
  ~Broker();

  void publish(std::uint64_t ticket, std::string topic, std::string payload);

 private:
  struct Shared;
  class Session;

  std::shared_ptr<Shared> shared_;
};

}  // namespace carhost::hal::uplink
