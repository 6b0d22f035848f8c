// Who may use the console.
#pragma once

#include <carhost/result.hpp>

namespace carhost::console {

/// 128 random bits, in hex.
Result<std::string> new_token();

/// Whether a Host header names this machine. Any port will do, so that a tunnel works. A name that an
/// outsider has pointed at 127.0.0.1 does not.
bool is_loopback_host(std::string_view host);

/// Whether a request comes from the console's own page, and not from another site in the same browser.
bool is_own_origin(std::string_view origin, std::string_view host);

/// Its time does not tell how much of a guess was right.
bool is_token(std::string_view given, std::string_view token);

}  // namespace carhost::console
