#include "server.hpp"

#include "access.hpp"

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/socket.h>

namespace carhost::console {
namespace {

constexpr unsigned kMostConnections = 128;
constexpr unsigned kIdleSeconds = 20;
// Trusted types make the browser refuse to parse any string as HTML.
constexpr const char* kContentPolicy =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'";

std::string_view header(MHD_Connection* connection, const char* name) {
  const char* value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
  return value != nullptr ? value : "";
}

MHD_Result respond(MHD_Connection* connection, unsigned status, MHD_Response* response,
                   const std::vector<std::pair<const char*, std::string>>& headers) {
  if (response == nullptr) return MHD_NO;
  for (const auto& [name, value] : headers) MHD_add_response_header(response, name, value.c_str());
  const MHD_Result result = MHD_queue_response(connection, status, response);
  MHD_destroy_response(response);
  return result;
}

MHD_Result send_page(MHD_Connection* connection, unsigned status, Page page) {
  return respond(
      connection, status,
      MHD_create_response_from_buffer(page.content.size(), page.content.data(), MHD_RESPMEM_MUST_COPY),
      {{"Content-Type", page.type},
       {"Content-Security-Policy", kContentPolicy},
       {"Cross-Origin-Resource-Policy", "same-origin"},
       {"X-Content-Type-Options", "nosniff"},
       {"Cache-Control", "no-store"}});
}

MHD_Result send_text(MHD_Connection* connection, unsigned status, std::string_view text) {
  return send_page(connection, status, {"text/plain", cat(text, '\n')});
}

Result<Fd> listen_on_loopback(std::uint16_t& port) {
  Fd socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  const int on = 1;
  if (!socket || ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      ::bind(socket.get(), generic, size) != 0 || ::listen(socket.get(), kMostConnections) != 0 ||
      ::getsockname(socket.get(), generic, &size) != 0) {
    return errno_error(cat("cannot listen on 127.0.0.1:", port));
  }
  port = ntohs(address.sin_port);
  return socket;
}

}  // namespace

struct Server::Session {
  Session(Context& context, Fd fd, std::string received, Callback<void(const Status&)> on_close)
      : socket(context, std::move(fd), std::move(received),
               {[this](std::string_view message) {
                  if (const Status status = relay.receive(message); !status) socket.close(status);
                },
                std::move(on_close)}),
        relay(context, [this](std::string_view message) { socket.send(message); }) {}

  WebSocket socket;
  Relay relay;
};

Server::~Server() {
  watch_.reset();
  for (const auto& session : std::exchange(sessions_, {}))
    MHD_upgrade_action(session.first, MHD_UPGRADE_ACTION_CLOSE);
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

Result<std::uint16_t> Server::listen(std::uint16_t port) {
  const Fd socket = CARHOST_TRY(listen_on_loopback(port));
  // The daemon closes the descriptor that it is given.
  daemon_ = MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_UPGRADE, 0, nullptr, nullptr, on_request, this,
                             MHD_OPTION_LISTEN_SOCKET, ::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0),
                             MHD_OPTION_CONNECTION_LIMIT, kMostConnections, MHD_OPTION_CONNECTION_TIMEOUT,
                             kIdleSeconds, MHD_OPTION_END);
  if (daemon_ == nullptr) return errno_error("cannot start the HTTP server");
  watch_ = context_.watch_fd(Fd::duplicate(MHD_get_daemon_info(daemon_, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd),
                             CARHOST_READABLE, [this](std::uint32_t /*ready*/) { run(); });
  return port;
}

void Server::run() {
  MHD_run(daemon_);
  timer_.reset();
  if (MHD_UNSIGNED_LONG_LONG wait_ms = 0; MHD_get_timeout(daemon_, &wait_ms) == MHD_YES)
    timer_ = context_.after(static_cast<std::int64_t>(wait_ms) * 1ms, [this] { run(); });
}

MHD_Result Server::on_request(void* self, MHD_Connection* connection, const char* path, const char* method,
                              const char* /*version*/, const char* /*body*/, std::size_t* body_size,
                              void** state) {
  // The first call has only the headers. An answer to it would cost the connection.
  if (std::exchange(*state, self) == nullptr) return MHD_YES;
  if (*body_size != 0) return MHD_NO;
  return static_cast<Server*>(self)->answer(connection, method, path);
}

MHD_Result Server::answer(MHD_Connection* connection, std::string_view method, std::string_view path) {
  const std::string_view host = header(connection, "Host");
  const std::string_view origin = header(connection, "Origin");
  if (!is_loopback_host(host))
    return send_text(connection, MHD_HTTP_FORBIDDEN, "The console answers only as 127.0.0.1 or localhost.");
  if ((!origin.empty() || path == "/car") && !is_own_origin(origin, host))
    return send_text(connection, MHD_HTTP_FORBIDDEN, "The console answers only its own page.");
  if (method != "GET")
    return send_text(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "The console takes only GET.");
  if (const auto page = pages_.find(path); page != pages_.end())
    return send_page(connection, MHD_HTTP_OK, page->second);
  if (path != "/car" && path != "/token")
    return send_text(connection, MHD_HTTP_NOT_FOUND, "There is no such page.");

  // A page can set no header on a WebSocket but its list of protocols, so the token is one of them.
  const auto offered = split(header(connection, path == "/car" ? "Sec-WebSocket-Protocol" : "X-Token"), ',');
  if (offered.empty() || !is_token(offered.back(), token_))
    return send_text(connection, MHD_HTTP_UNAUTHORIZED, "The token is missing or wrong.");
  return path == "/car" ? upgrade(connection) : send_text(connection, MHD_HTTP_OK, "The token is right.");
}

MHD_Result Server::upgrade(MHD_Connection* connection) {
  const std::string_view key = header(connection, "Sec-WebSocket-Key");
  if (key.empty() || header(connection, "Sec-WebSocket-Version") != "13")
    return send_text(connection, MHD_HTTP_BAD_REQUEST, "This is a WebSocket of version 13.");
  return respond(connection, MHD_HTTP_SWITCHING_PROTOCOLS, MHD_create_response_for_upgrade(on_upgrade, this),
                 {{"Upgrade", "websocket"},
                  {"Sec-WebSocket-Accept", accept_key(key)},
                  {"Sec-WebSocket-Protocol", "carhost"}});
}

void Server::on_upgrade(void* self, MHD_Connection* /*connection*/, void* /*state*/, const char* received,
                        std::size_t received_size, MHD_socket socket, MHD_UpgradeResponseHandle* upgraded) {
  Server& server = *static_cast<Server*>(self);
  const auto on_close = [&server, upgraded](const Status& why) {
    if (!why) server.context_.log().warning("closed a page: ", why.error());
    server.sessions_.erase(upgraded);
    MHD_upgrade_action(upgraded, MHD_UPGRADE_ACTION_CLOSE);
    server.run();
  };
  server.sessions_[upgraded] =
      std::make_shared<Session>(server.context_, Fd::duplicate(socket),
                                std::string(std::string_view(received, received_size)), on_close);
}

}  // namespace carhost::console
