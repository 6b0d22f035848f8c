// Between the service and carhost-script, a message lies in a shared memory file and its size goes through a
// socket. So neither side can be made to wait for half a message.
#pragma once

#include <carhost/codec.hpp>

#include <sys/socket.h>
#include <unistd.h>

namespace carhost::telemetry {

inline constexpr std::uint32_t kLargestMessage = std::uint32_t{8} << 20;

template <class T>
Status post_message(int file, int socket, const T& message) {
  const std::string bytes = to_bytes(message);
  const auto size = static_cast<std::uint32_t>(bytes.size());
  if (::pwrite(file, bytes.data(), size, 0) != std::ssize(bytes) ||
      ::send(socket, &size, sizeof size, MSG_NOSIGNAL) < 0)
    return errno_error("cannot post a message");
  return {};
}

/// DISCONNECTED if the other side has gone.
template <class T>
Result<T> take_message(int file, int socket) {
  std::uint32_t size = 0;
  if (::read(socket, &size, sizeof size) != sizeof size)
    return make_error(Code::DISCONNECTED, "it has ended");
  std::string bytes(std::min(size, kLargestMessage), '\0');
  if (::pread(file, bytes.data(), bytes.size(), 0) != static_cast<ssize_t>(size))
    return invalid_argument("a message is cut short");
  return from_bytes<T>(bytes);
}

}  // namespace carhost::telemetry
