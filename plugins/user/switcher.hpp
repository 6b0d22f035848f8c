// Who comes to the front: at start, on request, on the vehicle's word, and around a suspend.
#pragma once

#include "accounts.hpp"
#include "settings.hpp"
#include "user_hal.hpp"

namespace carhost::user {

class Switcher : Pinned {
 public:
  Switcher(Context& context, const Settings& settings, Accounts& accounts, UserHal& hal)
      : context_(context), settings_(settings), accounts_(accounts), hal_(hal) {}

  Async<void> choose_initial_user(BootType type);
  /// `restricted`: the driver's display has NO_SETUP, and the caller did not ask to ignore it.
  Async<SwitchResult> request(std::int32_t target, bool restricted);
  /// Switches without asking, and tells the vehicle.
  Async<SwitchResult> force(std::int32_t target);
  Async<void> obey_vehicle(std::int32_t request, std::int32_t target);
  /// Replaces a guest who is in front, and has no PIN, by a new one.
  Async<void> renew_guest();
  void on_unlocked(std::int32_t id);

 private:
  struct Attempt {
    std::int32_t request = 0;
    User target;
  };

  std::optional<SwitchResult> refusal_of(std::int32_t target) const;
  Async<SwitchResult> carry_out(Attempt attempt);
  Async<std::int32_t> add_unasked(User user);
  void supersede();
  void conclude();

  Context& context_;
  const Settings& settings_;
  Accounts& accounts_;
  UserHal& hal_;
  /// From the question to the vehicle until the target is unlocked.
  std::optional<Attempt> attempt_;
};

}  // namespace carhost::user
