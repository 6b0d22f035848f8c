// Android's User HAL: requests are writes of vehicle properties, and replies are their events.
#pragma once

#include <carhost/users.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::user {

enum class BootType : std::int32_t { FIRST_BOOT = 1, FIRST_BOOT_AFTER_OTA, COLD_BOOT, RESUME };

/// With neither field, the default choice.
struct InitialChoice {
  std::optional<std::int32_t> switch_to;
  std::optional<User> create;
};

struct Verdict {
  bool approved = false;
  std::string message;
};

/// A request fails if it cannot be written, is not answered in time or well, or follows a pending one of its
/// kind.
class UserHal : Pinned {
 public:
  /// `users` must outlive it.
  UserHal(Context& context, const Users& users, Duration timeout)
      : context_(context), vehicle_(context), users_(users), timeout_(timeout) {}

  /// Starts following the vehicle. It ends when the vehicle has said what it has, or after the timeout.
  Async<void> connect(Callback<void(std::int32_t request, std::int32_t target)> on_switch_request);
  bool supported() const { return supported_; }
  std::int32_t new_request() { return next_request_++; }

  Async<InitialChoice> initial_user(BootType type);
  Async<Verdict> ask_switch(std::int32_t request, const User& target);
  /// The pending `ask_switch` fails with CANCELLED, and its reply will be dropped.
  void abandon_switch();
  void post_switch(std::int32_t request, const User& target);
  void tell_switch(const User& target, const User& previous);
  /// The user is not yet among the users.
  Async<Verdict> ask_create(const User& user);
  void tell_removed(const User& user);
  /// A read if there are no changes.
  Async<Associations> associate(User user, std::vector<AssociationType> types,
                                std::vector<AssociationChange> changes);

 private:
  using Ints = std::vector<std::int32_t>;
  struct Pending {
    std::int32_t request = 0;
    Promise<vehicle::Value> reply;
  };

  Ints with_users(Ints head) const;
  void write(std::int32_t property, Ints ints);
  Async<vehicle::Value> exchange(vehicle::Value request);
  void take(const vehicle::Value& event);

  Context& context_;
  vehicle::Vehicle vehicle_;
  const Users& users_;
  Duration timeout_;
  bool supported_ = false;
  bool has_association_ = false;
  std::int32_t next_request_ = 1;
  std::map<std::int32_t, Pending> pending_;  ///< By property.
  Callback<void(std::int32_t, std::int32_t)> on_switch_request_;
  std::vector<Handle> streams_;
};

}  // namespace carhost::user
