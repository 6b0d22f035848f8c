#include "daemon/listener.hpp"

#include "config/files.hpp"
#include "daemon/logs.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>

namespace carhost::daemon {
namespace {

std::vector<std::uint32_t> groups_of_peer(int socket, std::uint32_t main_group) {
  socklen_t size = 0;
  ::getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);
  std::vector<std::uint32_t> groups(1 + size / sizeof(gid_t), main_group);
  if (size > 0) ::getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, &groups[1], &size);
  return groups;
}

}  // namespace

Result<ListeningSocket> ListeningSocket::bind(const std::string& path) {
  sockaddr_un address{};
  CARHOST_TRY(wire::make_address(path, address));
  CARHOST_TRY(config::make_folders(runtime::folder_of(path), 0755));
  const Fd lock = CARHOST_TRY(lock_against_second_host(path + ".lock", "the socket " + path));
  if (struct stat info{}; ::lstat(path.c_str(), &info) == 0) {
    if (!S_ISSOCK(info.st_mode)) return invalid_argument(path, " exists, and is not a socket");
    if (wire::connect_to(path)) return unavailable("another host is using the socket ", path);
    ::unlink(path.c_str());
  }
  // Anyone may connect. What each may then do is up to the grants.
  const Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket || ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      ::chmod(path.c_str(), 0666) != 0 || ::listen(socket.get(), SOMAXCONN) != 0) {
    return errno_error(path);
  }
  return ListeningSocket{socket,
                         Handle([lock, file = runtime::absolute_path(path)] { ::unlink(file.c_str()); })};
}

Listener::Listener(Platform& platform, Fd socket, config::Grants grants)
    : platform_(platform), socket_(std::move(socket)), grants_(std::move(grants)) {
  listen();
}

void Listener::listen() {
  waiting_ =
      platform_.loop.watch(socket_.get(), CARHOST_READABLE, [this](std::uint32_t) { accept(); }).value();
}

void Listener::accept() {
  const Fd socket(::accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
  if (!socket) {
    if (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED) return;
    // Out of descriptors, the socket would stay ready and spin the loop.
    log(CARHOST_ERROR, errno_error("cannot take a connection"));
    waiting_ = platform_.loop.after(1s, [this] { listen(); });
  } else if (const Status admitted = admit(socket); !admitted) {
    wire::Channel refused(socket);
    refused.send(wire::finish_frame(0, admitted, {}));
    if (refused.flush()) log(CARHOST_DEBUG, "refused a connection: ", admitted.error());
  }
}

Status Listener::admit(const Fd& socket) {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0)
    return errno_error("cannot identify the peer");
  if (platform_.children.is_sandboxed(peer.pid))
    return make_error(Code::NOT_PERMITTED, "a sandboxed plugin may not connect as an app");
  if (!grants_.holds_all(peer.uid) && connections_of_[peer.uid] >= kMaxConnectionsOfUser) {
    return make_error(Code::TRY_AGAIN, "uid ", peer.uid, " has reached the limit of ", kMaxConnectionsOfUser,
                      " connections");
  }

  ++connections_of_[peer.uid];
  const std::uint64_t number = next_number_++;
  App& app = apps_[number];
  app.account = {peer.uid, groups_of_peer(socket.get(), peer.gid)};
  app.link = std::make_unique<common::Link>(
      platform_.loop, socket,
      common::Link::Handlers{[this, number](const Error& why) { drop(number, why); }});
  runtime::Identity identity{
      {peer.uid, peer.gid, peer.pid, 0, {}, grants_.permissions_of(app.account)}, {}, true};
  app.port = std::make_unique<runtime::Router::Port>(platform_.router, *app.link, std::move(identity));
  app.link->attach(app.port.get());
  return {};
}

void Listener::drop(std::uint64_t number, const Error& why) {
  const auto dropped = apps_.extract(number);
  --connections_of_[dropped.mapped().account.uid];
  if (why.code != Code::DISCONNECTED)
    log(CARHOST_WARNING, "dropped the connection of ", dropped.mapped().port->caller(), ": ", why);
}

void Listener::set_grants(config::Grants grants) {
  grants_ = std::move(grants);
  for (auto& [number, app] : apps_) app.port->regrant(grants_.permissions_of(app.account));
}

void Listener::close() {
  waiting_.reset();
  for (auto& [number, app] : apps_) app.link->flush();
  while (!apps_.empty()) apps_.extract(apps_.begin());
}

}  // namespace carhost::daemon
