#include "server.hpp"

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_posix.h>
#include <sys/socket.h>

#include <carhost/remote_vehicle/wire.hpp>

namespace carhost::remote_vehicle {
namespace {
constexpr std::size_t kMostCalls = 1024;
constexpr Duration kRequestTimeout = 10s;
constexpr int kKeepaliveMs = 10'000;
constexpr int kLargestRequest = 1 << 20;
constexpr std::size_t kLongestClientId = 64;

std::shared_ptr<grpc::ServerCredentials> credentials_of(const Endpoint& endpoint) {
  if (!endpoint.tls) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = endpoint.tls->ca;
  options.pem_key_cert_pairs.push_back({endpoint.tls->key, endpoint.tls->certificate});
  return grpc::SslServerCredentials(options);
}

grpc::Status grpc_status_of(const Status& status) {
  const std::string& message = status.error().message;
  switch (status.code()) {
    case Code::OK:
      return grpc::Status::OK;
    case Code::UNKNOWN:
      return {grpc::UNIMPLEMENTED, message};
    case Code::INVALID_ARGUMENT:
      return {grpc::INVALID_ARGUMENT, message};
    case Code::OVERFLOWED:
      return {grpc::RESOURCE_EXHAUSTED, message};
    default:
      return {grpc::UNAVAILABLE, message};
  }
}

Async<void> succeeded(Async<bool> operation) {
  const bool ok = CO_TRY(std::move(operation));
  if (!ok) co_return make_error(Code::DISCONNECTED, "the client left");
  co_return {};
}
}  // namespace

std::string_view ServerCall::method() const {
  const std::string_view name = context_.method();
  return name.starts_with(kService) ? name.substr(kService.size()) : std::string_view();
}

std::string ServerCall::client() const {
  // Without the port: Android's client does not subscribe again when it reconnects.
  const std::string peer = context_.peer();
  std::string name = peer.substr(0, peer.rfind(':'));
  const auto id = context_.client_metadata().find(kClientIdKey);
  if (id == context_.client_metadata().end()) return name;
  return cat(name, ' ', std::string_view(id->second.data(), id->second.size()).substr(0, kLongestClientId));
}

Async<void> ServerCall::run(const Callback<void(void*)>& start) {
  return succeeded(completions_.run(shared_from_this(), start));
}

Async<void> ServerCall::write(const std::string& message) {
  return run([&](void* tag) { stream_.Write(to_buffer(message), tag); });
}

Server::~Server() {
  tasks_.clear();
  if (!server_) return;
  completions_->detach_from_loop();
  server_->Shutdown(gpr_inf_past(GPR_CLOCK_MONOTONIC));
  // The queue's last events still use the server.
  completions_->close();
}

Status Server::listen(const Endpoint& endpoint) {
  const Fd vsock = endpoint.vsock ? CARHOST_TRY(listen_vsock(*endpoint.vsock)) : Fd();
  grpc::ServerBuilder builder;
  builder.RegisterAsyncGenericService(&service_);
  builder.SetMaxReceiveMessageSize(kLargestRequest);
  // Otherwise a second server on the port would take half of the clients, and nobody would be told.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (!vsock) builder.AddListeningPort(endpoint.address, credentials_of(endpoint));
  std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
  grpc::ServerCompletionQueue* const calls = queue.get();
  server_ = builder.BuildAndStart();
  completions_.emplace(context_, std::move(queue));
  if (!server_) {
    return unavailable("cannot listen on ", endpoint.address, ": it is taken or not allowed",
                       endpoint.tls ? ", or the key does not fit the certificate" : "");
  }
  if (vsock) watch_vsock(vsock);
  tasks_.add(accept_calls(calls), [this](const Status& status) { context_.fail(status.error()); });
  return {};
}

void Server::watch_vsock(const Fd& listener) {
  vsock_watch_ = context_.watch_fd(listener, CARHOST_READABLE, [this, listener](std::uint32_t) {
    const int socket = ::accept4(listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) return grpc::AddInsecureChannelFromFd(server_.get(), socket);
    // Without a descriptor to spare, the listener would stay ready and take the whole loop.
    vsock_watch_ = context_.after(100ms, [this, listener] { watch_vsock(listener); });
  });
}

Async<void> Server::accept_calls(grpc::ServerCompletionQueue* queue) {
  while (true) {
    const auto call = std::make_shared<ServerCall>(*completions_);
    Async<bool> over = completions_->run(call, [&](void* tag) { call->context_.AsyncNotifyWhenDone(tag); });
    CO_TRY(call->run(
        [&](void* tag) { service_.RequestCall(&call->context_, &call->stream_, queue, queue, tag); }));
    tasks_.add(serve(call, std::move(over)), ignore_outcome);
  }
}

Async<void> Server::serve(std::shared_ptr<ServerCall> call, Async<bool> over) {
  const Handle answering = answer(call).then([call](const Status& status) {
    static_cast<void>(call->run([&](void* tag) { call->stream_.Finish(grpc_status_of(status), tag); }));
  });
  CO_TRY(std::move(over));
  co_return {};
}

Async<void> Server::answer(std::shared_ptr<ServerCall> call) {
  if (tasks_.size() > kMostCalls) co_return make_error(Code::OVERFLOWED, "too many calls at once");
  CO_TRY(context_.within(kRequestTimeout,
                         call->run([&](void* tag) { call->stream_.Read(&call->request_, tag); })));
  co_return CO_AWAIT(handler_(call, to_bytes(call->request_)));
}

}  // namespace carhost::remote_vehicle
