// The durable users and their life cycle. A change is on disk before anybody sees it.
#pragma once

#include <carhost/interfaces/saved.hpp>
#include <carhost/users.hpp>

namespace carhost::user {

constexpr std::int32_t bit(Flag flag) { return static_cast<std::int32_t>(flag); }

Status check_name(const std::string& name);
/// Whether it can be the current user.
bool can_be_in_front(const User& user);

class Accounts : Pinned {
 public:
  /// `users` is up to date whenever `on_event` runs. An event of the type NONE is any other change.
  Accounts(Context& context, Callback<void(const Event&)> on_event)
      : context_(context), on_event_(std::move(on_event)) {}

  /// Reads the store, and erases ephemeral users. `running` is what a replaced plugin handed over: those
  /// users go on as they were.
  Async<void> open(Users running);
  /// Until now a change held even if the disk refused it, so that the car has a user. It is written with the
  /// next.
  void end_startup() { is_starting_ = false; }

  const Users& users() const { return users_; }
  const Roster& roster() const { return roster_; }
  /// Borrowed until the next change; null for an unknown id.
  const User* get(std::int32_t id) const { return find(users_, id); }
  const Account* account(std::int32_t id) const;
  /// The default choice of the initial user; `kNobody` if one has to be created.
  std::int32_t usual_user(std::optional<std::int64_t> preferred) const;

  Async<void> change(Callback<void(Roster&)> edit);
  Async<void> change(std::int32_t id, Callback<void(Account&)> edit);
  Async<std::int32_t> reserve_id();
  Async<void> add(User user);
  /// Erases it with its profiles. The current user is marked as ephemeral instead.
  Async<RemoveStatus> remove(std::int32_t id);
  /// Stops the user who was in front, and erases it if it is ephemeral.
  Async<void> bring_to_front(std::int32_t id);

  void start(std::int32_t id, std::int32_t display = -1);
  void unlock(std::int32_t id);
  /// Locks each running user that has a PIN.
  void lock_all();
  void stop(std::int32_t id);

  std::vector<Setting> settings_of(const std::string& plugin) const;
  Async<void> put_setting(std::string plugin, Setting setting);

  /// Runs for each user that is gone for good.
  Callback<void(const User&)> on_erased;

 private:
  struct Run {
    RunState state = RunState::LOCKED;
    std::int32_t display = -1;
  };

  /// The caller holds the turn. `then` runs between the write and the farewell of those who are gone.
  Async<void> commit(Roster next, Callback<void()> then = {});
  void switch_to(std::int32_t id);
  void announce(EventType type, std::int32_t id, std::int32_t previous = kNobody);
  void rebuild();

  Context& context_;
  Callback<void(const Event&)> on_event_;
  Roster roster_;
  std::map<std::int32_t, Run> running_;
  std::int32_t current_ = kSystemUser;
  Users users_;
  Turns turns_;
  bool is_starting_ = true;
  std::vector<Store::Change> unwritten_;
};

}  // namespace carhost::user
