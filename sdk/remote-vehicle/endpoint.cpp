#include <carhost/file.hpp>
#include <carhost/remote_vehicle/endpoint.hpp>

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>

// It needs <sys/socket.h> before it.
#include <linux/vm_sockets.h>

namespace carhost::remote_vehicle {
namespace {
constexpr std::string_view kUnixPrefix = "unix:";
constexpr std::string_view kVsockPrefix = "vsock:";

Result<Endpoint::Vsock> parse_vsock(std::string_view address) {
  const std::vector<std::string> parts = split(address, ':');
  const auto number = [](const std::string& text) { return parse_integer(text).value_or(-1); };
  if (parts.size() == 3) {
    const std::int64_t cid = parts[1] == "any" ? VMADDR_CID_ANY : number(parts[1]);
    const std::int64_t port = number(parts[2]);
    if (cid >= 0 && cid <= UINT32_MAX && port >= 0 && port < UINT32_MAX) {
      return Endpoint::Vsock{static_cast<std::uint32_t>(cid), static_cast<std::uint32_t>(port)};
    }
  }
  return invalid_argument("the address '", address, "' is not vsock:CID:PORT");
}

/// Whether what is sent to the address stays on this machine.
Result<bool> is_local(std::string_view address) {
  if (address.starts_with(kUnixPrefix)) {
    const std::string_view path = address.substr(kUnixPrefix.size());
    if (path.starts_with('/') && path.size() < sizeof(sockaddr_un::sun_path)) return true;
    return invalid_argument("the address '", address, "' needs an absolute path of fewer than ",
                            sizeof(sockaddr_un::sun_path), " bytes");
  }
  const std::size_t colon = address.rfind(':');
  const std::string host(address.substr(0, colon));
  const std::int64_t port =
      colon == std::string_view::npos ? 0 : parse_integer(address.substr(colon + 1)).value_or(0);
  const bool is_ipv6 = host.starts_with('[') && host.ends_with(']');
  if (host.empty() || port < 1 || port > UINT16_MAX ||
      (!is_ipv6 && host.find_first_of(":/") != std::string::npos)) {
    return invalid_argument("the address '", address, "' is not HOST:PORT, unix:PATH or vsock:CID:PORT");
  }
  if (is_ipv6) {
    in6_addr number{};
    return ::inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &number) == 1 &&
           IN6_IS_ADDR_LOOPBACK(&number);
  }
  in_addr number{};
  return host == "localhost" ||
         (::inet_pton(AF_INET, host.c_str(), &number) == 1 && ntohl(number.s_addr) >> 24 == IN_LOOPBACKNET);
}

Result<std::string> read_pem(const std::string& path, std::string_view kind) {
  std::string text = CARHOST_TRY(read_text_file(path));
  if (text.find(cat(kind, "-----")) == std::string::npos)
    return invalid_argument(path, ": it has no ", kind, " in PEM form");
  if (text.find("ENCRYPTED") != std::string::npos)
    return invalid_argument(path, ": the key must not have a passphrase");
  return text;
}

sockaddr_vm socket_address(Endpoint::Vsock address) {
  sockaddr_vm raw{};
  raw.svm_family = AF_VSOCK;
  raw.svm_cid = address.cid;
  raw.svm_port = address.port;
  return raw;
}
}  // namespace

Result<Endpoint> make_endpoint(const EndpointSettings& settings) {
  Endpoint endpoint{settings.address};
  if (settings.address.starts_with(kVsockPrefix)) endpoint.vsock = CARHOST_TRY(parse_vsock(settings.address));
  const bool local = endpoint.vsock || CARHOST_TRY(is_local(settings.address));
  if (!settings.ca && !settings.certificate && !settings.key) {
    if (local || settings.allow_plaintext) return endpoint;
    return invalid_argument(
        settings.address,
        " is not on this machine; give ca, certificate and key, or set allow_plaintext = true");
  }
  if (!settings.ca || !settings.certificate || !settings.key) {
    return invalid_argument("mutual TLS needs all of ca, certificate and key");
  }
  if (endpoint.vsock) return invalid_argument("TLS is not available over vsock");
  endpoint.tls.emplace();
  endpoint.tls->ca = CARHOST_TRY(read_pem(*settings.ca, "CERTIFICATE"));
  endpoint.tls->certificate = CARHOST_TRY(read_pem(*settings.certificate, "CERTIFICATE"));
  endpoint.tls->key = CARHOST_TRY(read_pem(*settings.key, "PRIVATE KEY"));
  return endpoint;
}

Result<Fd> connect_vsock(Endpoint::Vsock address) {
  Fd socket(::socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_vm raw = socket_address(address);
  if (!socket || ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&raw), sizeof raw) != 0 ||
      ::fcntl(socket.get(), F_SETFL, O_NONBLOCK) != 0) {
    return errno_error("cannot connect");
  }
  return socket;
}

Result<Fd> listen_vsock(Endpoint::Vsock address) {
  Fd socket(::socket(AF_VSOCK, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const sockaddr_vm raw = socket_address(address);
  if (!socket || ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&raw), sizeof raw) != 0 ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    return errno_error(cat("cannot listen on vsock port ", address.port));
  }
  return socket;
}

}  // namespace carhost::remote_vehicle
