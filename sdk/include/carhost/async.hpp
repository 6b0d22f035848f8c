// Results that come later, and coroutines that wait for them. All of it belongs to the loop's thread.
#pragma once

#include <carhost/handle.hpp>
#include <carhost/result.hpp>

#include <coroutine>
#include <map>

namespace carhost {

template <class T>
class Async;

namespace detail {

/// What a producer and its one consumer share.
struct PendingBase {
  Callback<void()> on_ready;
  Handle source;  ///< Ends the producer if the consumer leaves.
  bool abandoned = false;

  void abandon();
  void notify();
};

template <class T>
struct Pending : PendingBase {
  std::optional<Result<T>> result;
};

template <class T>
class Coroutine;

Error current_exception_error();

}  // namespace detail

/// A `Result<T>` that is here already or comes later, and the return type of coroutines. Work starts at once,
/// and is cancelled when the `Async` is dropped: wait for it, call `then`, or hand it to `Context::spawn`.
///
/// A coroutine outlives its arguments' scope, so it takes them by value; a lambda with captures must not be
/// one.
template <class T>
class [[nodiscard]] Async {
 public:
  using Value = T;
  using promise_type = detail::Coroutine<T>;

  /// Success, for `return {};`.
  Async() requires std::is_void_v<T> : result_(std::in_place) {}
  /// A value, an `Error` or a `Result` that is already known.
  template <class From>
  requires(!std::is_same_v<std::decay_t<From>, Async> && std::is_convertible_v<From, Result<T>>)
      Async(From&& known)
      : result_(std::in_place, std::forward<From>(known)) {}
  explicit Async(std::shared_ptr<detail::Pending<T>> pending) : pending_(std::move(pending)) {}
  Async(Async&&) noexcept = default;
  Async& operator=(Async&& other) noexcept {
    Async old(std::move(*this));
    result_ = std::move(other.result_);
    pending_ = std::move(other.pending_);
    return *this;
  }
  ~Async() {
    if (pending_) pending_->abandon();
  }

  bool ready() const { return pending_ ? pending_->result.has_value() : result_.has_value(); }
  /// Moves the result out. Only when `ready`.
  Result<T> take() { return std::move(pending_ ? pending_->result.value() : result_.value()); }

  /// Calls `next(Result<T>)` once, before returning if the result is here. Dropping the handle cancels.
  template <class Next>
  Handle then(Next next) && {
    if (ready()) {
      next(take());
      return {};
    }
    auto* pending = pending_.get();
    pending->on_ready = [pending, next = std::move(next)]() mutable { next(std::move(*pending->result)); };
    return Handle([kept = std::move(pending_)] { kept->abandon(); });
  }

 private:
  template <class, bool>
  friend class Awaiter;

  std::optional<Result<T>> result_;
  std::shared_ptr<detail::Pending<T>> pending_;
};

/// The producing end of an `Async`, for results that arrive through callbacks. Copies share one result.
template <class T>
class Promise {
 public:
  /// Call it once. `source` is released when the result is no longer wanted.
  Async<T> async(Handle source = {}) const {
    pending_->source = std::move(source);
    return Async<T>(pending_);
  }

  /// Runs whatever waits, before returning. Only the first result counts.
  void resolve(Result<T> result) const {
    if (!wanted()) return;
    const auto pending = pending_;
    pending->result.emplace(std::move(result));
    pending->notify();
  }

  bool wanted() const { return !pending_->abandoned && !pending_->result; }

 private:
  std::shared_ptr<detail::Pending<T>> pending_ = std::make_shared<detail::Pending<T>>();
};

namespace detail {

/// Lets a coroutine be cancelled at any time: one that is running ends at its next wait.
struct CoroutineLife {
  std::coroutine_handle<> frame;
  bool running = true;
  bool cancelled = false;

  void cancel();
  /// Marks the coroutine as waiting, or destroys it and returns false if it was cancelled.
  bool suspend();
  void resume();
};

template <class T>
class Coroutine {
 public:
  struct Finish {
    bool await_ready() noexcept { return false; }
    void await_suspend(std::coroutine_handle<Coroutine> frame) noexcept { frame.promise().finish(); }
    void await_resume() noexcept {}
  };

  Async<T> get_return_object() {
    life->frame = std::coroutine_handle<Coroutine>::from_promise(*this);
    return promise_.async(Handle([shared = life] { shared->cancel(); }));
  }
  std::suspend_never initial_suspend() noexcept { return {}; }
  Finish final_suspend() noexcept { return {}; }
  void return_value(Result<T> result) { result_.emplace(std::move(result)); }
  void unhandled_exception() { result_.emplace(current_exception_error()); }

  /// Frees the frame first, so that the coroutine's locals are gone when its caller goes on.
  void finish() {
    const Promise<T> promise = promise_;
    Result<T> result =
        result_ ? std::move(*result_) : Error{Code::INTERNAL, "a coroutine lacks its co_return"};
    std::exchange(life->frame, {}).destroy();
    promise.resolve(std::move(result));
  }

  std::shared_ptr<CoroutineLife> life = std::make_shared<CoroutineLife>();

 private:
  Promise<T> promise_;
  std::optional<Result<T>> result_;
};

}  // namespace detail

/// What `CO_AWAIT` and `CO_TRY` expand to.
template <class T, bool kUnwrap>
class Awaiter {
 public:
  explicit Awaiter(Async<T> awaited) : awaited_(std::move(awaited)) {}

  bool await_ready() { return awaited_.ready() && !must_fail(); }

  template <class Outer>
  void await_suspend(std::coroutine_handle<detail::Coroutine<Outer>> frame) {
    auto* outer = &frame.promise();
    if (!outer->life->suspend()) return;
    if (awaited_.ready()) return go_on(*outer);
    awaited_.pending_->on_ready = [this, outer] { go_on(*outer); };
  }

  auto await_resume() {
    if constexpr (kUnwrap) {
      return awaited_.take().value();
    } else {
      return awaited_.take();
    }
  }

 private:
  bool must_fail() const {
    return kUnwrap && !(awaited_.pending_ ? awaited_.pending_->result : awaited_.result_)->ok();
  }

  template <class Outer>
  void go_on(detail::Coroutine<Outer>& outer) {
    if (!must_fail()) return outer.life->resume();
    outer.return_value(Error(awaited_.take().error()));
    outer.finish();
  }

  Async<T> awaited_;
};

namespace detail {
template <bool kUnwrap, class Make>
auto awaiter(Make make) {
  using Value = typename decltype(make())::Value;
  return Awaiter<Value, kUnwrap>(make());
}
}  // namespace detail

// The lambda keeps the operand's temporaries out of the coroutine's frame: GCC 12 destroys aggregates there
// twice. That is why a bare co_await on an Async does not compile.

/// Waits for an `Async<T>`, and gives its `Result<T>`.
#define CO_AWAIT(...) (co_await ::carhost::detail::awaiter<false>([&] { return __VA_ARGS__; }))
/// Waits for an `Async<T>`, or takes a `Result<T>`, and gives the `T`. An error ends the coroutine with it.
#define CO_TRY(...) (co_await ::carhost::detail::awaiter<true>([&] { return __VA_ARGS__; }))

/// For `spawn`, `then`, `Tasks::add` and `on_end`, where a failure is expected and not worth a line in the
/// log.
inline constexpr auto ignore_outcome = [](const auto& /*outcome*/) {};

/// Keeps pieces of work alive until they finish. Dropping the set cancels them.
class Tasks : Pinned {
 public:
  ~Tasks() { clear(); }

  /// Calls `done(Result<T>)` at the end, before returning if the work is already done.
  template <class T, class Done>
  void add(Async<T> work, Done done) {
    if (work.ready()) return static_cast<void>(done(work.take()));
    const std::uint64_t id = next_id_++;
    running_[id] = std::move(work).then([this, id, done = std::move(done)](Result<T> result) mutable {
      running_.erase(id);
      done(std::move(result));
    });
  }

  std::size_t size() const { return running_.size(); }
  void clear();

 private:
  std::map<std::uint64_t, Handle> running_;
  std::uint64_t next_id_ = 0;
};

/// Lets coroutines take turns, in the order they asked: `const Handle turn = CO_TRY(turns.take());`.
class Turns : Pinned {
 public:
  Turns();
  ~Turns();

  /// The turn lasts until its handle is dropped. Never fails.
  Async<Handle> take();

 private:
  struct Queue;
  std::shared_ptr<Queue> queue_;
};

}  // namespace carhost
