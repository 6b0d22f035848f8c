// Errors are values. These are plain types, usable on any thread.
#pragma once

#include <carhost/abi.h>
#include <carhost/text.hpp>

#include <optional>
#include <string>
#include <utility>

namespace carhost {

/// See `carhost_code` for their meanings.
enum class Code : std::int32_t {
  OK = CARHOST_OK,
  UNKNOWN = CARHOST_UNKNOWN,
  DISABLED = CARHOST_DISABLED,
  STARTING = CARHOST_STARTING,
  FAILED = CARHOST_FAILED,
  NOT_PERMITTED = CARHOST_NOT_PERMITTED,
  INVALID_ARGUMENT = CARHOST_INVALID_ARGUMENT,
  TIMED_OUT = CARHOST_TIMED_OUT,
  UNAVAILABLE = CARHOST_UNAVAILABLE,
  TRY_AGAIN = CARHOST_TRY_AGAIN,
  NOT_FOUND = CARHOST_NOT_FOUND,
  CANCELLED = CARHOST_CANCELLED,
  OVERFLOWED = CARHOST_OVERFLOWED,
  DISCONNECTED = CARHOST_DISCONNECTED,
  INCOMPATIBLE = CARHOST_INCOMPATIBLE,
  INTERNAL = CARHOST_INTERNAL,
};

std::string_view name_of(Code code);

struct Error {
  Code code = Code::INTERNAL;
  std::string message;      ///< For people: names the cause.
  std::int32_t detail = 0;  ///< For programs: a code that the interface defines.

  /// The same error, its message preceded by "`where`: ".
  Error within(std::string_view where) const { return {code, cat(where, ": ", message), detail}; }
  bool operator==(const Error&) const = default;
};

inline const std::string& to_text(const Error& error) { return error.message; }

template <class... Parts>
Error make_error(Code code, const Parts&... parts) {
  return {code, cat(parts...)};
}
template <class... Parts>
Error invalid_argument(const Parts&... parts) {
  return make_error(Code::INVALID_ARGUMENT, parts...);
}
template <class... Parts>
Error unavailable(const Parts&... parts) {
  return make_error(Code::UNAVAILABLE, parts...);
}
template <class... Parts>
Error not_found(const Parts&... parts) {
  return make_error(Code::NOT_FOUND, parts...);
}

/// "`what`: " and the text of `errno`. ENOENT is NOT_FOUND, EACCES and EPERM are NOT_PERMITTED.
Error errno_error(std::string_view what);

namespace detail {
[[noreturn]] void throw_unchecked(const Error& error);
}

/// A value or an error. Taking the value of an error is a bug, and throws `std::logic_error`.
template <class T>
class [[nodiscard]] Result {
 public:
  using Value = T;

  Result(Error error) : error_(std::move(error)) {}
  Result(T&& value) : value_(std::move(value)) {}
  template <class From>
  requires(std::is_convertible_v<From, T> && !std::is_same_v<std::decay_t<From>, Result> &&
           !std::is_same_v<std::decay_t<From>, Error>) Result(From&& value)
      : value_(std::in_place, std::forward<From>(value)) {}

  bool ok() const { return value_.has_value(); }
  explicit operator bool() const { return ok(); }
  Code code() const { return error_.code; }
  /// Its code is OK if there is a value.
  const Error& error() const { return error_; }

  T& value() & { return check(), *value_; }
  const T& value() const& { return check(), *value_; }
  T value() && { return check(), std::move(*value_); }
  T value_or(T fallback) const { return ok() ? *value_ : std::move(fallback); }
  T& operator*() & { return value(); }
  const T& operator*() const& { return value(); }
  T operator*() && { return std::move(*this).value(); }
  T* operator->() { return &value(); }
  const T* operator->() const { return &value(); }

 private:
  void check() const {
    if (!ok()) detail::throw_unchecked(error_);
  }

  std::optional<T> value_;
  Error error_{Code::OK, {}};
};

/// Success, written `{}`, or an error.
template <>
class [[nodiscard]] Result<void> {
 public:
  using Value = void;

  Result() = default;
  Result(Error error) : error_(std::move(error)) {}

  bool ok() const { return error_.code == Code::OK; }
  explicit operator bool() const { return ok(); }
  Code code() const { return error_.code; }
  const Error& error() const { return error_; }
  void value() const {
    if (!ok()) detail::throw_unchecked(error_);
  }

 private:
  Error error_{Code::OK, {}};
};

using Status = Result<void>;

}  // namespace carhost

/// The value of a `Result`; on an error, returns it from the enclosing function. Coroutines use `CO_TRY`.
#define CARHOST_TRY(...) CARHOST_TRY_AS(CARHOST_PASTE(carhost_tried_, __COUNTER__), __VA_ARGS__)

// NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a variable's name
#define CARHOST_PASTE(left, right) CARHOST_PASTE_EXPANDED(left, right)
#define CARHOST_PASTE_EXPANDED(left, right) left##right
#define CARHOST_TRY_AS(tried, ...)         \
  __extension__({                          \
    auto tried = (__VA_ARGS__);            \
    if (!tried.ok()) return tried.error(); \
    std::move(tried).value();              \
  })
// NOLINTEND(bugprone-macro-parentheses)
