#include "launcher.hpp"

#include <sys/random.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>

namespace carhost::sway {
namespace {

constexpr std::size_t kMaxPacket = 65536;

Async<void> readable(Context& context, const Fd& fd) {
  const Promise<void> ready;
  return ready.async(
      context.watch_fd(fd, CARHOST_READABLE, [ready](std::uint32_t /*events*/) { ready.resolve({}); }));
}

}  // namespace

Result<Rendezvous> Rendezvous::open() {
  std::uint64_t random[2] = {};
  if (::getrandom(random, sizeof random, 0) != sizeof random) return errno_error("getrandom");
  Rendezvous made{cat("carhost-launch-", hex(random[0]), hex(random[1])),
                  Fd(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0))};
  sockaddr_un address{.sun_family = AF_UNIX};
  made.name.copy(address.sun_path + 1, made.name.size());
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + made.name.size());
  if (!made.listener || ::bind(made.listener.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0 ||
      ::listen(made.listener.get(), 4) != 0) {
    return errno_error("the socket for carhost-launch");
  }
  return made;
}

Result<std::string> packet_of(const hal::apps::Launch& launch) {
  std::vector<std::string> items;
  if (!launch.folder.empty()) items.push_back('D' + launch.folder);
  for (const std::string& entry : launch.environment) items.push_back('E' + entry);
  for (const std::string& argument : launch.command) items.push_back('A' + argument);
  std::string packet;
  for (const std::string& item : items) {
    if (contains(item, '\0')) return invalid_argument("a command cannot hold a 0 byte");
    packet += item + '\0';
  }
  if (packet.size() > kMaxPacket) return invalid_argument("the command is above 64 KiB");
  return packet;
}

Async<Child> hand_over(Context& context, Fd listener, std::uint32_t uid, std::string packet) {
  Fd helper;
  ucred peer{};
  while (!helper) {
    CO_TRY(readable(context, listener));
    helper = Fd(::accept4(listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    socklen_t size = sizeof peer;
    if (::getsockopt(helper.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.uid != uid)
      helper.reset();
  }
  // The helper waits for the packet, so its pid is still its own.
  Child child{peer.pid, Fd(static_cast<int>(::syscall(SYS_pidfd_open, peer.pid, 0)))};
  if (!child.pidfd || ::send(helper.get(), packet.data(), packet.size(), MSG_NOSIGNAL) < 0)
    co_return errno_error("carhost-launch");
  CO_TRY(readable(context, helper));
  int cause = 0;
  if (::recv(helper.get(), &cause, sizeof cause, 0) != sizeof cause) co_return child;
  errno = cause;
  co_return errno_error("it cannot be run");
}

}  // namespace carhost::sway
