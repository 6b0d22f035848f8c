#include "ipc.hpp"

#include <glob.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <cerrno>
#include <cstring>

namespace carhost::sway {
namespace {

constexpr std::string_view kMagic = "i3-ipc";
constexpr std::uint32_t kEventBit = 0x80000000;
constexpr std::uint32_t kMaxPayload = 16U << 20;
constexpr Duration kReplyTime = 8s;

/// It follows the magic, in the machine's byte order.
struct Header {
  std::uint32_t size = 0;
  std::uint32_t type = 0;
};
constexpr std::size_t kHeadSize = kMagic.size() + sizeof(Header);

Result<Fd> connect_to(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path)
    return invalid_argument(path, ": the path is too long for a socket");
  path.copy(address.sun_path, path.size());
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket || ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0)
    return errno_error(path);
  return socket;
}

}  // namespace

Status Ipc::connect(const std::string& pattern) {
  glob_t found{};
  ::glob(pattern.c_str(), GLOB_NOCHECK, nullptr, &found);  // NOLINT(concurrency-mt-unsafe): no GLOB_TILDE
  Result<Fd> socket = not_found(pattern, ": no socket matches");
  for (std::size_t i = 0; i < found.gl_pathc && !socket; ++i) socket = connect_to(found.gl_pathv[i]);
  ::globfree(&found);
  if (!socket) return socket.error();
  ucred peer{};
  socklen_t size = sizeof peer;
  if (::getsockopt(socket->get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return errno_error(pattern);
  peer_uid_ = peer.uid;
  socket_ = *socket;
  watch_ = context_.watch_fd(socket_, CARHOST_READABLE, [this](std::uint32_t /*ready*/) { receive(); });
  return {};
}

Async<std::string> Ipc::ask(Ask type, const std::string& payload) {
  if (!socket_) return unavailable("sway is not connected");
  const Header header{static_cast<std::uint32_t>(payload.size()), static_cast<std::uint32_t>(type)};
  const std::string message =
      cat(kMagic, std::string_view(reinterpret_cast<const char*>(&header), sizeof header), payload);
  if (::send(socket_.get(), message.data(), message.size(), MSG_NOSIGNAL) != std::ssize(message)) {
    // Half a message cannot be taken back. `receive` will see the end.
    ::shutdown(socket_.get(), SHUT_RDWR);
    return unavailable("sway does not read its socket");
  }
  return context_.within(kReplyTime, replies_.emplace_back().async());
}

void Ipc::drop(const Error& why) {
  if (!socket_) return;
  watch_.reset();
  socket_.reset();
  inbox_.clear();
  const auto unanswered = std::exchange(replies_, {});
  on_lost_(why);
  for (const auto& reply : unanswered) reply.resolve(why);
}

void Ipc::receive() {
  char chunk[16384];
  const ssize_t size = ::recv(socket_.get(), chunk, sizeof chunk, 0);
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (size <= 0) return drop(unavailable("sway closed its socket"));
  inbox_.append(chunk, static_cast<std::size_t>(size));
  while (inbox_.size() >= kHeadSize) {
    Header header;
    std::memcpy(&header, inbox_.data() + kMagic.size(), sizeof header);
    const bool is_event = (header.type & kEventBit) != 0;
    if (!inbox_.starts_with(kMagic) || header.size > kMaxPayload || (!is_event && replies_.empty())) {
      return drop(unavailable("the socket does not speak sway's IPC"));
    }
    if (inbox_.size() < kHeadSize + header.size) return;
    std::string payload = inbox_.substr(kHeadSize, header.size);
    inbox_.erase(0, kHeadSize + header.size);
    if (is_event) {
      on_event_();
      continue;
    }
    const Promise<std::string> reply = replies_.front();
    replies_.pop_front();
    reply.resolve(std::move(payload));
  }
}

}  // namespace carhost::sway
