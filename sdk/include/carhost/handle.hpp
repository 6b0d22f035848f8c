// Callbacks, and the handles that keep them registered. Each belongs to one thread.
#pragma once

#include <chrono>
#include <memory>
#include <type_traits>
#include <utility>

namespace carhost {

/// A span of time, and also a point in time as the span since boot.
using Duration = std::chrono::nanoseconds;
using namespace std::chrono_literals;  // NOLINT(google-global-names-in-headers): `5s` is the SDK's idiom

template <class Signature>
class Callback;

/// Like `std::function`, but it takes move-only functions, copies share the function, and the function may
/// drop the callback while it runs. Calling an empty one does nothing, and gives a default value.
template <class Return, class... Arguments>
class Callback<Return(Arguments...)> {
 public:
  Callback() = default;
  template <class Function>
  requires(!std::is_same_v<Function, Callback> && std::is_invocable_r_v<Return, Function&, Arguments...>)
      Callback(Function function)
      : function_(std::make_shared<Function>(std::move(function))), invoke_(&invoke<Function>) {}

  explicit operator bool() const { return function_ != nullptr; }

  Return operator()(Arguments... arguments) const {
    if constexpr (std::is_void_v<Return> || std::is_default_constructible_v<Return>) {
      if (!function_) return Return();
    }
    const std::shared_ptr<void> running = function_;
    return invoke_(running.get(), std::forward<Arguments>(arguments)...);
  }

 private:
  template <class Function>
  static Return invoke(void* function, Arguments&&... arguments) {
    return static_cast<Return>((*static_cast<Function*>(function))(std::forward<Arguments>(arguments)...));
  }

  std::shared_ptr<void> function_;
  Return (*invoke_)(void*, Arguments&&...) = nullptr;
};

/// Owns a timer, a watch, a stream or a pending continuation. Dropping it ends that, and no callback follows.
/// It may be dropped from within its own callback.
class [[nodiscard]] Handle {
 public:
  Handle() = default;
  explicit Handle(Callback<void()> release) : release_(std::move(release)) {}
  Handle(Handle&& other) noexcept : release_(std::exchange(other.release_, {})) {}
  Handle& operator=(Handle&& other) noexcept {
    if (this != &other) std::exchange(release_, std::exchange(other.release_, {}))();
    return *this;
  }
  ~Handle() { reset(); }

  void reset() { std::exchange(release_, {})(); }
  /// Whether it was given something and not reset; a timer that has fired still counts.
  explicit operator bool() const { return static_cast<bool>(release_); }

 private:
  Callback<void()> release_;
};

/// A base for objects that callbacks point at, which therefore must stay where they are.
class Pinned {
 public:
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;

 protected:
  Pinned() = default;
  ~Pinned() = default;
};

}  // namespace carhost
