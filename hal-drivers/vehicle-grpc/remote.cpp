#include "remote.hpp"

#include <fcntl.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/create_channel_posix.h>
#include <grpcpp/security/credentials.h>

#include <carhost/remote_vehicle/wire.hpp>

#include <random>

namespace carhost::remote_vehicle {
namespace {
std::shared_ptr<grpc::Channel> make_channel(const Remote::Options& options, const Fd& socket) {
  const Endpoint& endpoint = options.endpoint;
  grpc::ChannelArguments arguments;
  // The driver reconnects by itself: it must not share gRPC's back-off, and no set may be sent twice.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  if (socket)
    return grpc::CreateCustomInsecureChannelFromFd("vsock", ::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0),
                                                   arguments);
  if (!endpoint.tls)
    return grpc::CreateCustomChannel(endpoint.address, grpc::InsecureChannelCredentials(), arguments);
  if (options.server_name) arguments.SetSslTargetNameOverride(*options.server_name);
  return grpc::CreateCustomChannel(
      endpoint.address,
      grpc::SslCredentials({endpoint.tls->ca, endpoint.tls->key, endpoint.tls->certificate}), arguments);
}

Status status_of(const grpc::Status& status) {
  switch (status.error_code()) {
    case grpc::OK:
      return {};
    case grpc::UNIMPLEMENTED:
      return make_error(Code::UNKNOWN, "the server does not have this method");
    case grpc::DEADLINE_EXCEEDED:
      return make_error(Code::TIMED_OUT, "the server did not answer in time");
    case grpc::UNAVAILABLE:
    case grpc::CANCELLED:
    case grpc::ABORTED:
      return unavailable(status.error_message());
    default:
      return make_error(Code::INTERNAL, "gRPC status ", static_cast<int>(status.error_code()), ": ",
                        status.error_message());
  }
}
}  // namespace

struct Remote::Call {
  grpc::ClientContext context;
  std::unique_ptr<grpc::GenericClientAsyncResponseReader> unary;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream;
  grpc::ByteBuffer received;
  grpc::Status status;

  static Async<std::string> finish_unary(Completions& completions, std::shared_ptr<Call> call) {
    const Handle cancel([call] { call->context.TryCancel(); });
    CO_TRY(
        completions.run(call, [&](void* tag) { call->unary->Finish(&call->received, &call->status, tag); }));
    CO_TRY(status_of(call->status));
    co_return to_bytes(call->received);
  }

  static Async<void> read_all(Completions& completions, std::shared_ptr<Call> call,
                              Callback<Status(const std::string&)> on_message) {
    const Handle cancel([call] { call->context.TryCancel(); });
    // The headers go out with the request, so that streams reach the server in the order they were begun.
    call->stream->StartCall(nullptr);
    CO_TRY(completions.run(call, [&](void* tag) { call->stream->WriteLast(to_buffer({}), {}, tag); }));
    while (true) {
      const bool got_one =
          CO_TRY(completions.run(call, [&](void* tag) { call->stream->Read(&call->received, tag); }));
      if (!got_one) break;
      CO_TRY(on_message(to_bytes(call->received)));
    }
    CO_TRY(completions.run(call, [&](void* tag) { call->stream->Finish(&call->status, tag); }));
    co_return status_of(call->status);
  }
};

Remote::Remote(Completions& completions, const Options& options, const Fd& socket)
    : completions_(completions),
      timeout_(options.timeout),
      client_id_(cat(std::random_device()(), '-', std::random_device()())),
      stub_(make_channel(options, socket)) {}

std::shared_ptr<Remote::Call> Remote::new_call(bool has_deadline) const {
  auto call = std::make_shared<Call>();
  call->context.AddMetadata(kClientIdKey, client_id_);
  // Not the wall clock, which jumps when a car first learns the time.
  if (has_deadline) {
    call->context.set_deadline(
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_nanos(timeout_.count(), GPR_TIMESPAN)));
  }
  return call;
}

Async<std::string> Remote::call(std::string_view method, const std::string& request) {
  const std::shared_ptr<Call> call = new_call(true);
  call->unary =
      stub_.PrepareUnaryCall(&call->context, cat(kService, method), to_buffer(request), completions_.queue());
  call->unary->StartCall();
  return Call::finish_unary(completions_, call);
}

Async<void> Remote::read_stream(std::string_view method, bool has_deadline,
                                Callback<Status(const std::string&)> on_message) {
  const std::shared_ptr<Call> call = new_call(has_deadline);
  call->context.set_initial_metadata_corked(true);
  call->stream = stub_.PrepareCall(&call->context, cat(kService, method), completions_.queue());
  return Call::read_all(completions_, call, std::move(on_message));
}

}  // namespace carhost::remote_vehicle
