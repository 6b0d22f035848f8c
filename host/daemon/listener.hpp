#pragma once

#include "common/link.hpp"
#include "config/grants.hpp"
#include "daemon/platform.hpp"

namespace carhost::daemon {

/// The socket that apps connect to. Dropping it removes the socket's file, if the host made that.
struct ListeningSocket {
  Fd socket;
  Handle cleanup;

  /// Fails if another host uses the path. A stale socket there is replaced.
  static Result<ListeningSocket> bind(const std::string& path);
};

/// Takes apps' connections, and gives each the identity that the kernel reports and the permissions that the
/// manifest grants to it.
class Listener : Pinned {
 public:
  static constexpr std::size_t kMaxConnectionsOfUser = 256;

  struct App {
    config::Account account;
    std::unique_ptr<common::Link> link;
    std::unique_ptr<runtime::Router::Port> port;
  };

  Listener(Platform& platform, Fd socket, config::Grants grants);

  /// Applies to those who are connected, too.
  void set_grants(config::Grants grants);
  /// Sends what is still buffered, and ends every connection.
  void close();
  const std::map<std::uint64_t, App>& apps() const { return apps_; }

 private:
  void listen();
  void accept();
  Status admit(const Fd& socket);
  void drop(std::uint64_t number, const Error& why);

  Platform& platform_;
  Fd socket_;
  config::Grants grants_;
  Handle waiting_;
  std::map<std::uint64_t, App> apps_;
  std::map<std::uint32_t, std::size_t> connections_of_;
  std::uint64_t next_number_ = 0;
};

}  // namespace carhost::daemon
