// Where a remote vehicle is, and how the way there is protected. Any thread.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/result.hpp>

namespace carhost::remote_vehicle {

struct EndpointSettings {
  /// "HOST:PORT", "unix:PATH" or "vsock:CID:PORT", where a server's CID may be "any".
  std::string address;
  // PEM files: all three, or none.
  std::optional<std::string> ca;
  std::optional<std::string> certificate;
  std::optional<std::string> key;
  bool allow_plaintext = false;
};

struct Endpoint {
  struct Tls {
    std::string ca;
    std::string certificate;
    std::string key;
  };
  struct Vsock {
    std::uint32_t cid = 0;
    std::uint32_t port = 0;
  };

  std::string address;
  /// The contents of the files.
  std::optional<Tls> tls;
  /// gRPC 1.51 has no vsock, so it is given descriptors.
  std::optional<Vsock> vsock;
};

/// Reads the files, and so blocks. Refuses plain text that could leave the machine, unless it is allowed.
Result<Endpoint> make_endpoint(const EndpointSettings& settings);

/// A connected, non-blocking socket. It blocks for two seconds at most.
Result<Fd> connect_vsock(Endpoint::Vsock address);
/// A non-blocking listening socket.
Result<Fd> listen_vsock(Endpoint::Vsock address);

}  // namespace carhost::remote_vehicle
