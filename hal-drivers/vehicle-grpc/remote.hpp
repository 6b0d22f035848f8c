#pragma once

#include <grpcpp/generic/generic_stub.h>

#include <carhost/remote_vehicle/completions.hpp>
#include <carhost/remote_vehicle/endpoint.hpp>

namespace carhost::remote_vehicle {

/// One connection to a server. Dropping a result cancels its call. A call fails with UNKNOWN for a method
/// that the server lacks, TIMED_OUT, UNAVAILABLE if the connection fails, and else INTERNAL.
class Remote : Pinned {
 public:
  struct Options {
    Endpoint endpoint;
    std::optional<std::string> server_name;
    Duration timeout{};
  };

  /// `socket` is for vsock only.
  Remote(Completions& completions, const Options& options, const Fd& socket);

  // Neither result depends on this object.
  Async<std::string> call(std::string_view method, const std::string& request);
  /// A method without a request. It ends with the stream, or with the first error of `on_message`.
  Async<void> read_stream(std::string_view method, bool has_deadline,
                          Callback<Status(const std::string&)> on_message);

 private:
  struct Call;

  std::shared_ptr<Call> new_call(bool has_deadline) const;

  Completions& completions_;
  Duration timeout_;
  std::string client_id_;
  grpc::GenericStub stub_;
};

}  // namespace carhost::remote_vehicle
