// For drivers of hal.network. Any thread.
#pragma once

#include <carhost/interfaces/hal.network.hpp>

#include <algorithm>
#include <cctype>

namespace carhost::hal::network {

/// INVALID_ARGUMENT, naming the field, for an access point that 802.11 does not allow.
inline Status check(const Hotspot& hotspot) {
  if (hotspot.ssid.empty() || hotspot.ssid.size() > 32) return invalid_argument("an SSID has 1 to 32 bytes");
  if (!is_known(hotspot.security) || !is_known(hotspot.band))
    return invalid_argument("unknown security or band");

  const std::string& phrase = hotspot.passphrase;
  const bool printable =
      std::all_of(phrase.begin(), phrase.end(), [](char c) { return c >= ' ' && c <= '~'; });
  if (hotspot.security == Security::OPEN) {
    if (!phrase.empty()) return invalid_argument("an open hotspot takes no passphrase");
  } else if (phrase.size() < 8 || phrase.size() > 63 || !printable) {
    return invalid_argument("a passphrase has 8 to 63 printable ASCII characters");
  }

  bool is_address = hotspot.bssid.size() == 17;
  for (std::size_t i = 0; is_address && i < 17; ++i) {
    is_address = i % 3 == 2 ? hotspot.bssid[i] == ':'
                            : std::isxdigit(static_cast<unsigned char>(hotspot.bssid[i])) != 0;
  }
  if (!hotspot.bssid.empty() && !is_address) {
    return invalid_argument("the BSSID '", hotspot.bssid, "' is not like 02:00:00:12:34:56");
  }
  return {};
}

}  // namespace carhost::hal::network
