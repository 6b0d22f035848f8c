// The car's users for plugins. Link carhost::users, and name `user = "1.0"` under needs or uses.
#pragma once

#include <carhost/caller.hpp>
#include <carhost/context.hpp>
#include <carhost/interfaces/user.hpp>

namespace carhost::user {

inline constexpr std::int32_t kNobody = -10000;
inline constexpr std::int32_t kSystemUser = 0;

// These work on plain values, on any thread. A pointer is borrowed from `users`, and null if there is no
// match.
inline bool has(const User& user, Flag flag) { return (user.flags & static_cast<std::int32_t>(flag)) != 0; }
const User* find(const Users& users, std::int32_t id);
/// The user that is tied to the caller's Unix account.
const User* tied_to(const Users& users, const Caller& caller);

/// What a plugin keeps for each user. The `user` service stores it, and erases it in the same commit as the
/// user. It needs no permission. Loop thread only; it must not outlive the context.
///
///     user::UserSettings kept_{context(), [this] { apply(kept_.get(kept_.current(), "volume")); }};
class UserSettings : Pinned {
 public:
  /// `on_change` runs when the settings have arrived, and whenever `users` changes; never before this
  /// returns.
  explicit UserSettings(Context& context, Callback<void()> on_change = {});

  /// Until then there are no users and no settings.
  bool loaded() const { return !users_.users.empty(); }
  const Users& users() const { return users_; }
  /// `kNobody` until it is loaded.
  std::int32_t current() const { return users_.current; }

  /// From memory.
  std::optional<std::string> get(std::int32_t user, const std::string& key) const;
  /// Reads see it at once, and the result comes when it is on disk. Fails with NOT_FOUND for an unknown user,
  /// and INVALID_ARGUMENT above 64 KiB. After any other error the value lasts until either plugin restarts.
  /// Dropping the result does not cancel it.
  Async<void> put(std::int32_t user, const std::string& key, std::optional<std::string> value);
  Async<void> erase(std::int32_t user, const std::string& key) { return put(user, key, std::nullopt); }

  /// A message type as a value, as in `Store`.
  template <codec::Table T>
  Async<void> save(std::int32_t user, const std::string& key, const T& value) {
    return put(user, key, to_bytes(value));
  }
  template <codec::Table T>
  Result<T> load(std::int32_t user, const std::string& key) const {
    const auto bytes = get(user, key);
    if (!bytes) return not_found("user ", user, " has nothing under '", key, "'");
    Result<T> value = from_bytes<T>(*bytes);
    if (!value)
      context_.log().error("what user ", user, " has under '", key, "' is damaged: ", value.error());
    return value;
  }

  static constexpr std::size_t kMaxSize = std::size_t{64} << 10;

 private:
  void take(const SettingsUpdate& update);

  Context& context_;
  Callback<void()> on_change_;
  Users users_;
  std::map<std::pair<std::int32_t, std::string>, std::string> values_;
  Tasks writes_;
  Handle stream_;
};

}  // namespace carhost::user
