#include <carhost/async.hpp>

#include <deque>
#include <exception>

namespace carhost {
namespace detail {

void PendingBase::abandon() {
  abandoned = true;
  const Callback<void()> unwanted = std::exchange(on_ready, {});
  source.reset();
}

void PendingBase::notify() {
  source.reset();
  std::exchange(on_ready, {})();
}

Error current_exception_error() {
  try {
    throw;
  } catch (const std::exception& exception) {
    return make_error(Code::INTERNAL, "exception: ", exception.what());
  } catch (...) {
    return make_error(Code::INTERNAL, "an exception of unknown type");
  }
}

void CoroutineLife::cancel() {
  cancelled = true;
  if (frame && !running) std::exchange(frame, {}).destroy();
}

bool CoroutineLife::suspend() {
  running = false;
  if (!cancelled) return true;
  std::exchange(frame, {}).destroy();
  return false;
}

void CoroutineLife::resume() {
  running = true;
  frame.resume();
}

}  // namespace detail

void Tasks::clear() {
  // Cancelling one task may finish or add another.
  while (!running_.empty()) running_.extract(running_.begin());
}

struct Turns::Queue : std::enable_shared_from_this<Queue> {
  std::deque<Promise<Handle>> waiting;
  bool taken = false;
  bool passing = false;

  Handle grant() {
    taken = true;
    return Handle([queue = shared_from_this()] { queue->pass_on(); });
  }

  // A loop rather than recursion, so that a long line of quick turns does not overflow the stack.
  void pass_on() {
    taken = false;
    if (std::exchange(passing, true)) return;
    while (!taken && !waiting.empty()) {
      const Promise<Handle> next = waiting.front();
      waiting.pop_front();
      if (next.wanted()) next.resolve(grant());
    }
    passing = false;
  }
};

Turns::Turns() : queue_(std::make_shared<Queue>()) {}
Turns::~Turns() { queue_->waiting.clear(); }

Async<Handle> Turns::take() {
  if (!queue_->taken && queue_->waiting.empty()) return queue_->grant();
  return queue_->waiting.emplace_back().async();
}

}  // namespace carhost
