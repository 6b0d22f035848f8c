#pragma once

#include <carhost/async.hpp>
#include <carhost/codec.hpp>

namespace carhost {

class Context;

/// A plugin's own durable keys and values. Reads come from memory. Loop thread only; a cheap value that must
/// not outlive the plugin.
class Store {
 public:
  struct Change {
    std::string key;
    std::optional<std::string> value;  ///< None removes the key.
  };

  explicit Store(Context& context) : context_(&context) {}

  std::optional<std::string> get(std::string_view key) const;
  /// In byte order.
  std::vector<std::string> keys(std::string_view prefix = {}) const;

  /// Applies all changes or none. Reads see them at once, and the result comes when they are on disk. If the
  /// disk or the store's size limit refuses them, they are undone. Dropping the result does not cancel them.
  Async<void> commit(const std::vector<Change>& changes) const;
  Async<void> put(std::string key, std::string value) const {
    return commit({{std::move(key), std::move(value)}});
  }
  Async<void> erase(std::string key) const { return commit({{std::move(key), std::nullopt}}); }

  /// A message type as a value; its schema's rules of evolution keep old data readable.
  template <codec::Table T>
  Async<void> save(std::string key, const T& value) const {
    return put(std::move(key), to_bytes(value));
  }
  /// Fails with NOT_FOUND if the key is absent, and INVALID_ARGUMENT if it holds something else. That is also
  /// logged, so a caller may go on with a default.
  template <codec::Table T>
  Result<T> load(std::string_view key) const {
    const auto bytes = get(key);
    if (!bytes) return not_found("nothing is stored under '", key, "'");
    Result<T> value = from_bytes<T>(*bytes);
    if (!value) log_damage(key, value.error());
    return value;
  }

 private:
  void log_damage(std::string_view key, const Error& why) const;

  Context* context_;
};

}  // namespace carhost
