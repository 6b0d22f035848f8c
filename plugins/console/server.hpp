#pragma once

#include "pages.hpp"
#include "relay.hpp"
#include "web_socket.hpp"

#include <microhttpd.h>

namespace carhost::console {

/// HTTP on 127.0.0.1, on the host's loop. Anyone there gets the pages. /car, the WebSocket, and /token, which
/// only says whether the token is right, need the token.
class Server : Pinned {
 public:
  Server(Context& context, Pages pages, std::string token)
      : context_(context), pages_(std::move(pages)), token_(std::move(token)) {}
  ~Server();

  /// Gives the port; 0 takes any that is free. It may be called again after a failure.
  Result<std::uint16_t> listen(std::uint16_t port);
  std::size_t open_pages() const { return sessions_.size(); }

 private:
  struct Session;

  static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path, const char* method,
                               const char* version, const char* body, std::size_t* body_size, void** state);
  static void on_upgrade(void* self, MHD_Connection* connection, void* state, const char* received,
                         std::size_t received_size, MHD_socket socket, MHD_UpgradeResponseHandle* upgraded);
  MHD_Result answer(MHD_Connection* connection, std::string_view method, std::string_view path);
  MHD_Result upgrade(MHD_Connection* connection);
  void run();

  Context& context_;
  const Pages pages_;
  const std::string token_;
  MHD_Daemon* daemon_ = nullptr;
  Handle watch_;
  Handle timer_;
  std::map<MHD_UpgradeResponseHandle*, std::shared_ptr<Session>> sessions_;
};

}  // namespace carhost::console
