// gRPC's side of the server: calls as bytes, on the loop.
#pragma once

#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/server.h>

#include <carhost/remote_vehicle/completions.hpp>
#include <carhost/remote_vehicle/endpoint.hpp>

namespace carhost::remote_vehicle {

/// One call of a client. One operation at a time; each fails with DISCONNECTED once the client has left.
class ServerCall : Pinned, public std::enable_shared_from_this<ServerCall> {
 public:
  explicit ServerCall(Completions& completions) : completions_(completions) {}

  /// Without the service's name; empty for a method of another service.
  std::string_view method() const;
  /// The same for all calls of one client.
  std::string client() const;

  Async<void> write(const std::string& message);
  /// Makes the operation under way fail.
  void cancel() { context_.TryCancel(); }

 private:
  friend class Server;

  Async<void> run(const Callback<void(void*)>& start);

  Completions& completions_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer request_;
};

class Server : Pinned {
 public:
  /// Writes the call's replies. Its result ends the call. It is cancelled if the client leaves.
  using Handler = Callback<Async<void>(std::shared_ptr<ServerCall> call, std::string request)>;

  Server(Context& context, Handler handler) : context_(context), handler_(std::move(handler)) {}
  ~Server();

  /// Call it once.
  Status listen(const Endpoint& endpoint);

 private:
  Async<void> accept_calls(grpc::ServerCompletionQueue* queue);
  Async<void> serve(std::shared_ptr<ServerCall> call, Async<bool> over);
  Async<void> answer(std::shared_ptr<ServerCall> call);
  void watch_vsock(const Fd& listener);

  Context& context_;
  Handler handler_;
  grpc::AsyncGenericService service_;
  std::optional<Completions> completions_;
  std::unique_ptr<grpc::Server> server_;
  Tasks tasks_;
  Handle vsock_watch_;
};

}  // namespace carhost::remote_vehicle
