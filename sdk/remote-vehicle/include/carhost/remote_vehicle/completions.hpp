// gRPC's operations as `Async`s of a plugin's loop. Loop thread only.
#pragma once

#include <grpcpp/completion_queue.h>
#include <grpcpp/support/byte_buffer.h>

#include <carhost/context.hpp>

#include <mutex>
#include <thread>

namespace carhost::remote_vehicle {

/// Runs a completion queue on a thread of its own. It must live as long as its plugin.
class Completions : Pinned {
 public:
  Completions(Context& context, std::unique_ptr<grpc::CompletionQueue> queue);
  ~Completions() { close(); }

  grpc::CompletionQueue* queue() const { return queue_.get(); }

  /// `start(tag)` begins an operation, and the result is gRPC's "ok". It never fails. `owner` is what the
  /// operation points into; it is kept until the operation is over, even if the result is dropped.
  Async<bool> run(std::shared_ptr<void> owner, const Callback<void(void*)>& start);

  /// Gives no more results, and from now on releases owners without the loop. A server cannot shut down while
  /// any of its calls is held.
  void detach_from_loop();
  /// Waits for the operations, so cancel their calls first. None may begin afterwards.
  void close();

 private:
  struct Operation {
    std::shared_ptr<void> owner;
    std::optional<Promise<bool>> promise;
    bool over = false;
  };

  void serve();
  void finish(void* tag, bool ok);

  Context& context_;
  std::unique_ptr<grpc::CompletionQueue> queue_;
  std::mutex mutex_;
  std::map<void*, std::unique_ptr<Operation>> operations_;
  bool detached_ = false;
  std::thread thread_;
};

grpc::ByteBuffer to_buffer(const std::string& bytes);
std::string to_bytes(const grpc::ByteBuffer& buffer);

}  // namespace carhost::remote_vehicle
