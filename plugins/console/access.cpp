#include "access.hpp"

#include <nettle/memops.h>
#include <sys/random.h>

#include <array>

namespace carhost::console {

Result<std::string> new_token() {
  std::array<std::uint64_t, 2> bits{};
  if (::getrandom(bits.data(), sizeof bits, 0) != sizeof bits) return errno_error("cannot make a token");
  return hex(bits[0], 16).substr(2) + hex(bits[1], 16).substr(2);
}

bool is_loopback_host(std::string_view host) {
  const std::size_t last = host.find_last_not_of("0123456789");
  if (last != std::string_view::npos && host[last] == ':') host = host.substr(0, last);
  return host == "127.0.0.1" || host == "[::1]" || equal_ignoring_case(host, "localhost");
}

bool is_own_origin(std::string_view origin, std::string_view host) {
  return equal_ignoring_case(origin, cat("http://", host));
}

bool is_token(std::string_view given, std::string_view token) {
  return given.size() == token.size() && memeql_sec(given.data(), token.data(), token.size()) != 0;
}

}  // namespace carhost::console
