#include "switcher.hpp"

namespace carhost::user {
namespace {

SwitchResult outcome_of(const Status& switched) {
  return {switched ? SwitchStatus::SUCCESSFUL : SwitchStatus::ANDROID_FAILURE, switched.error().message};
}

}  // namespace

Async<void> Switcher::choose_initial_user(BootType type) {
  InitialChoice choice;
  if (hal_.supported()) {
    const auto answer = CO_AWAIT(hal_.initial_user(type));
    if (!answer) context_.log().warning("choosing the initial user without the vehicle: ", answer.error());
    choice = answer.value_or({});
  }
  const bool resuming = type == BootType::RESUME;
  std::int32_t id = resuming ? accounts_.users().current
                             : accounts_.usual_user(hal_.supported() ? std::nullopt : settings_.initial_user);
  const User* named = accounts_.get(choice.switch_to.value_or(kNobody));
  if (named != nullptr && can_be_in_front(*named)) id = named->id;
  if (choice.create && id != kNobody && std::ssize(accounts_.users().users) > settings_.max_users) {
    context_.log().warning("not creating the vehicle's initial user: max_users is reached");
  } else if (choice.create || id == kNobody) {
    User user = choice.create.value_or(User{.flags = bit(Flag::ADMIN)});
    if (user.name.empty()) user.name = has(user, Flag::GUEST) ? "Guest" : settings_.first_user_name;
    id = CO_TRY(add_unasked(user));
  }
  if (!resuming) co_return CO_AWAIT(accounts_.bring_to_front(id));
  CO_TRY(force(id));
  co_return {};
}

std::optional<SwitchResult> Switcher::refusal_of(std::int32_t target) const {
  const User* user = accounts_.get(target);
  if (user == nullptr) return SwitchResult{SwitchStatus::INVALID_REQUEST, cat("there is no user ", target)};
  if (can_be_in_front(*user)) return {};
  return SwitchResult{SwitchStatus::INVALID_REQUEST,
                      cat("user ", target, " is the system user, a profile or disabled")};
}

Async<SwitchResult> Switcher::request(std::int32_t target, bool restricted) {
  if (const auto refusal = refusal_of(target)) co_return *refusal;
  if (!accounts_.roster().switchable)
    co_return SwitchResult{SwitchStatus::NOT_SWITCHABLE, "switching is forbidden"};
  if (target == accounts_.users().current)
    co_return SwitchResult{SwitchStatus::OK_USER_ALREADY_IN_FOREGROUND};
  if (restricted) co_return SwitchResult{SwitchStatus::UX_RESTRICTION_FAILURE, "the car must be parked"};
  if (!hal_.supported()) co_return outcome_of(CO_AWAIT(accounts_.bring_to_front(target)));
  if (attempt_ && attempt_->target.id == target) {
    co_return SwitchResult{SwitchStatus::TARGET_USER_ALREADY_BEING_SWITCHED_TO};
  }

  supersede();
  const Attempt attempt{hal_.new_request(), *accounts_.get(target)};
  attempt_ = attempt;
  const auto verdict = CO_AWAIT(hal_.ask_switch(attempt.request, attempt.target));
  if (!attempt_ || attempt_->request != attempt.request) {
    co_return SwitchResult{SwitchStatus::TARGET_USER_ABANDONED_DUE_TO_A_NEW_REQUEST};
  }
  if (verdict && verdict->approved) co_return CO_AWAIT(carry_out(attempt));
  attempt_.reset();
  if (!verdict) co_return SwitchResult{SwitchStatus::HAL_INTERNAL_FAILURE, verdict.error().message};
  co_return SwitchResult{SwitchStatus::HAL_FAILURE, verdict->message};
}

Async<SwitchResult> Switcher::force(std::int32_t target) {
  if (const auto refusal = refusal_of(target)) co_return *refusal;
  if (target == accounts_.users().current)
    co_return SwitchResult{SwitchStatus::OK_USER_ALREADY_IN_FOREGROUND};
  supersede();
  const User previous = *accounts_.get(accounts_.users().current);
  const User next = *accounts_.get(target);
  const Status switched = CO_AWAIT(accounts_.bring_to_front(target));
  if (switched && hal_.supported()) hal_.tell_switch(next, previous);
  co_return outcome_of(switched);
}

Async<void> Switcher::obey_vehicle(std::int32_t request, std::int32_t target) {
  if (const auto refusal = refusal_of(target)) {
    // The vehicle sees the failure in the current user's not being its target.
    hal_.post_switch(request, {.id = target});
    co_return invalid_argument("the vehicle asked for a switch, but ", refusal->message);
  }
  supersede();
  attempt_ = Attempt{request, *accounts_.get(target)};
  CO_TRY(carry_out(*attempt_));
  co_return {};
}

Async<SwitchResult> Switcher::carry_out(Attempt attempt) {
  const Status switched = CO_AWAIT(accounts_.bring_to_front(attempt.target.id));
  const User* user = accounts_.get(attempt.target.id);
  const bool awaits_pin = switched && user != nullptr && user->state == RunState::LOCKED;
  if (!awaits_pin && attempt_ && attempt_->request == attempt.request) conclude();
  co_return outcome_of(switched);
}

Async<void> Switcher::renew_guest() {
  const User guest = *accounts_.get(accounts_.users().current);
  if (!has(guest, Flag::GUEST) || guest.has_pin) co_return {};
  const std::int32_t id = CO_TRY(add_unasked({.name = guest.name, .flags = guest.flags}));
  CO_TRY(force(id));
  co_return {};
}

void Switcher::on_unlocked(std::int32_t id) {
  if (attempt_ && attempt_->target.id == id && accounts_.users().current == id) conclude();
}

Async<std::int32_t> Switcher::add_unasked(User user) {
  user.id = CO_TRY(accounts_.reserve_id());
  CO_TRY(accounts_.add(user));
  co_return user.id;
}

void Switcher::supersede() {
  attempt_.reset();
  hal_.abandon_switch();
}

void Switcher::conclude() {
  if (const auto done = std::exchange(attempt_, {})) hal_.post_switch(done->request, done->target);
}

}  // namespace carhost::user
