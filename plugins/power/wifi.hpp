#pragma once

#include <carhost/interfaces/hal.network.hpp>

namespace carhost::power {

/// Switches Wi-Fi for policies. It only ever switches on what it had switched off, so the user's choice
/// stands.
class WifiControl : Pinned {
 public:
  explicit WifiControl(Context& context);

  void allow(bool allowed);
  /// Finishes when the changes so far have been tried.
  Async<void> settled();

 private:
  Async<void> enforce();

  Context& context_;
  hal::network::Proxy network_{context_};
  hal::network::Wifi wifi_;
  std::optional<bool> allowed_;
  Turns turns_;
  Handle watch_;
};

}  // namespace carhost::power
