#include <carhost/remote_vehicle/completions.hpp>

namespace carhost::remote_vehicle {

Completions::Completions(Context& context, std::unique_ptr<grpc::CompletionQueue> queue)
    : context_(context), queue_(std::move(queue)), thread_([this] { serve(); }) {}

void Completions::close() {
  if (!thread_.joinable()) return;
  detach_from_loop();
  queue_->Shutdown();
  thread_.join();
}

Async<bool> Completions::run(std::shared_ptr<void> owner, const Callback<void(void*)>& start) {
  const Promise<bool> promise;
  auto operation = std::make_unique<Operation>(Operation{std::move(owner), promise});
  void* const tag = operation.get();
  {
    const std::lock_guard lock(mutex_);
    operations_[tag] = std::move(operation);
  }
  start(tag);
  return promise.async();
}

void Completions::detach_from_loop() {
  const std::lock_guard lock(mutex_);
  detached_ = true;
  std::erase_if(operations_, [](const auto& entry) { return entry.second->over; });
  for (auto& [tag, operation] : operations_) operation->promise.reset();
}

void Completions::serve() {
  void* tag = nullptr;
  bool ok = false;
  while (queue_->Next(&tag, &ok)) {
    const std::lock_guard lock(mutex_);
    if (detached_) {
      operations_.erase(tag);
    } else {
      operations_.at(tag)->over = true;
      context_.post([this, tag, ok] { finish(tag, ok); });
    }
  }
}

void Completions::finish(void* tag, bool ok) {
  std::unique_lock lock(mutex_);
  if (detached_) return;
  const auto entry = operations_.extract(tag);
  lock.unlock();
  entry.mapped()->promise->resolve(ok);
}

grpc::ByteBuffer to_buffer(const std::string& bytes) {
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

std::string to_bytes(const grpc::ByteBuffer& buffer) {
  grpc::Slice slice;
  if (!buffer.DumpToSingleSlice(&slice).ok()) return {};
  return {slice.begin(), slice.end()};
}

}  // namespace carhost::remote_vehicle
