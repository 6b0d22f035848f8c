#include "chrony.hpp"

#include <carhost/fd.hpp>

#include <sys/socket.h>
#include <sys/un.h>

namespace carhost::time {

Status send_to_chrony(const std::string& socket_path, Duration now, double offset_s) {
  sockaddr_un address{AF_UNIX, {}};
  if (socket_path.size() >= sizeof address.sun_path)
    return invalid_argument(socket_path, ": too long for a socket");
  socket_path.copy(address.sun_path, socket_path.size());
  const ChronySample sample{{now / 1s, now % 1s / 1us}, offset_s};
  const Fd socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const bool sent = socket && ::sendto(socket.get(), &sample, sizeof sample, 0,
                                       reinterpret_cast<sockaddr*>(&address), sizeof address) >= 0;
  return sent ? Status() : errno_error(socket_path);
}

}  // namespace carhost::time
