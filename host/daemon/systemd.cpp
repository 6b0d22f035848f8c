#include "daemon/systemd.hpp"

#include "wire/channel.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>

namespace carhost::daemon {
namespace {

constexpr int kFirstPassedFd = 3;

std::string take_variable(const char* name) {
  const char* value = std::getenv(name);
  std::string text = value != nullptr ? value : "";
  ::unsetenv(name);
  return text;
}

}  // namespace

Systemd::Systemd() : notify_address_(take_variable("NOTIFY_SOCKET")) {
  const std::string own_pid = cat(::getpid());
  const std::string watched_pid = take_variable("WATCHDOG_PID");
  const std::int64_t watchdog_us = parse_integer(take_variable("WATCHDOG_USEC")).value_or(0);
  if (watchdog_us > 0 && (watched_pid.empty() || watched_pid == own_pid))
    watchdog_period_ = watchdog_us * 1us / 2;

  const bool has_socket = parse_integer(take_variable("LISTEN_FDS")).value_or(0) > 0;
  take_variable("LISTEN_FDNAMES");
  if (take_variable("LISTEN_PID") == own_pid && has_socket &&
      ::fcntl(kFirstPassedFd, F_SETFD, FD_CLOEXEC) == 0)
    socket_ = Fd(kFirstPassedFd);
}

void Systemd::notify(const std::string& state) const {
  sockaddr_un address{};
  if (notify_address_.empty() || !wire::make_address(notify_address_, address)) return;
  if (address.sun_path[0] == '@') address.sun_path[0] = '\0';
  const Fd socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  const auto length = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + notify_address_.size());
  ::sendto(socket.get(), state.data(), state.size(), MSG_DONTWAIT | MSG_NOSIGNAL,
           reinterpret_cast<const sockaddr*>(&address), length);
}

}  // namespace carhost::daemon
