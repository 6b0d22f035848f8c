// Between the C ABI's structures and the C++ layer's types. Results borrow from their arguments. Any thread.
#pragma once

#include <carhost/codec.hpp>

namespace carhost::cabi {

inline carhost_text text(std::string_view view) { return {view.data(), view.size()}; }
inline std::string_view view(carhost_text text) { return {text.data, text.size}; }

inline carhost_message message(Message from) {
  return {from.bytes.data(), from.bytes.size(), from.fds.data(), from.fds.size()};
}
inline Message message(const carhost_message* from) {
  if (from == nullptr) return {};
  return {{from->data, from->size}, {from->fds, from->fd_count}};
}

inline carhost_status status(const Status& from) {
  return {static_cast<std::int32_t>(from.code()), from.error().detail, text(from.error().message)};
}
/// Owns its text. Null is success.
inline Status status(const carhost_status* from) {
  if (from == nullptr || from->code == CARHOST_OK) return {};
  return Error{static_cast<Code>(from->code), std::string(view(from->message)), from->detail};
}

}  // namespace carhost::cabi
