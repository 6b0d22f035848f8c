#include "accounts.hpp"

#include <carhost/file.hpp>

#include <algorithm>

namespace carhost::user {
namespace {

constexpr const char* kRosterKey = "roster";
constexpr std::size_t kMaxNameSize = 256;
/// All that a plugin keeps is sent to it in one message, of at most 1 MiB with the users.
constexpr std::size_t kMaxSettingsSize = std::size_t{512} << 10;
constexpr std::size_t kSettingOverhead = 64;

std::string settings_prefix(std::int32_t id) { return cat("settings/", id, '/'); }

template <class AnyRoster>
auto* account_in(AnyRoster& roster, std::int32_t id) {
  const auto found = std::ranges::find(roster.accounts, id, [](const Account& each) { return each.user.id; });
  return found == roster.accounts.end() ? nullptr : &*found;
}

void drop_with_profiles(Roster& roster, std::int32_t id) {
  std::erase_if(roster.accounts,
                [id](const Account& each) { return each.user.id == id || each.user.parent == id; });
  for (std::int32_t* mention : {&roster.last_active, &roster.last_persistent, &roster.logout_to}) {
    if (*mention == id) *mention = kNobody;
  }
}

std::size_t weight_of(const Setting& setting) {
  return setting.key.size() + setting.value.size() + kSettingOverhead;
}

bool is_lasting_driver(const User& user) { return can_be_in_front(user) && !has(user, Flag::EPHEMERAL); }

}  // namespace

Status check_name(const std::string& name) {
  if (name.size() > kMaxNameSize) return invalid_argument("a name has at most ", kMaxNameSize, " bytes");
  // Decoding changes nothing in plain UTF-8 but its line ends.
  std::string line = cat("name ", name);
  std::ranges::replace(line, '\r', ' ');
  if (decode_text(line).value_or({}) != line) return invalid_argument("a name must be UTF-8 text");
  return {};
}

bool can_be_in_front(const User& user) {
  return (user.flags & (bit(Flag::SYSTEM) | bit(Flag::PROFILE) | bit(Flag::DISABLED))) == 0;
}

Async<void> Accounts::open(Users running) {
  const auto stored = context_.store().load<Roster>(kRosterKey);
  if (!stored && stored.code() != Code::NOT_FOUND) co_return stored.error().within("the stored users");
  roster_ = stored.value_or({{{.user = {.id = kSystemUser, .name = "System", .flags = bit(Flag::SYSTEM)}}}});
  running_[kSystemUser] = {RunState::UNLOCKED};
  for (const User& user : running.users) {
    if (user.state != RunState::STOPPED && account(user.id) != nullptr) {
      running_[user.id] = {user.state, user.display};
    }
  }
  if (running_.contains(running.current)) current_ = running.current;
  rebuild();

  Roster next = roster_;
  for (const User& user : users_.users) {
    if (has(user, Flag::EPHEMERAL) && !running_.contains(user.id)) drop_with_profiles(next, user.id);
  }
  co_return CO_AWAIT(commit(std::move(next)));
}

const Account* Accounts::account(std::int32_t id) const { return account_in(roster_, id); }

std::int32_t Accounts::usual_user(std::optional<std::int64_t> preferred) const {
  const auto lowest = std::ranges::find_if(users_.users, is_lasting_driver);
  if (lowest == users_.users.end()) return kNobody;
  for (const std::int32_t id : {static_cast<std::int32_t>(preferred.value_or(kNobody)), roster_.last_active,
                                roster_.last_persistent}) {
    if (const User* user = get(id); user != nullptr && can_be_in_front(*user)) return id;
  }
  return lowest->id;
}

Async<void> Accounts::change(Callback<void(Roster&)> edit) {
  const Handle turn = CO_TRY(turns_.take());
  Roster next = roster_;
  edit(next);
  co_return CO_AWAIT(commit(std::move(next)));
}

Async<void> Accounts::change(std::int32_t id, Callback<void(Account&)> edit) {
  const Handle turn = CO_TRY(turns_.take());
  Roster next = roster_;
  Account* changed = account_in(next, id);
  if (changed == nullptr) co_return not_found("there is no user ", id);
  edit(*changed);
  co_return CO_AWAIT(commit(std::move(next)));
}

Async<std::int32_t> Accounts::reserve_id() {
  std::int32_t id = 0;
  CO_TRY(change([&id](Roster& next) { id = next.next_id++; }));
  co_return id;
}

Async<void> Accounts::add(User user) {
  const Handle turn = CO_TRY(turns_.take());
  if (has(user, Flag::PROFILE) && get(user.parent) == nullptr) {
    co_return not_found("there is no user ", user.parent);
  }
  Roster next = roster_;
  next.accounts.push_back({user});
  std::ranges::sort(next.accounts, {}, [](const Account& each) { return each.user.id; });
  CO_TRY(commit(std::move(next)));
  announce(EventType::CREATED, user.id);
  co_return {};
}

Async<RemoveStatus> Accounts::remove(std::int32_t id) {
  const Handle turn = CO_TRY(turns_.take());
  if (get(id) == nullptr) co_return RemoveStatus::USER_DOES_NOT_EXIST;
  const bool last_admin =
      has(*get(id), Flag::ADMIN) && std::ranges::none_of(users_.users, [id](const User& each) {
        return each.id != id && has(each, Flag::ADMIN) && !has(each, Flag::EPHEMERAL);
      });
  const bool in_use = id == current_;
  Roster next = roster_;
  if (in_use) {
    account_in(next, id)->user.flags |= bit(Flag::EPHEMERAL);
  } else {
    drop_with_profiles(next, id);
  }
  CO_TRY(commit(std::move(next)));
  if (in_use) co_return last_admin ? RemoveStatus::LAST_ADMIN_SET_EPHEMERAL : RemoveStatus::SET_EPHEMERAL;
  co_return last_admin ? RemoveStatus::LAST_ADMIN_REMOVED : RemoveStatus::SUCCESSFUL;
}

Async<void> Accounts::bring_to_front(std::int32_t id) {
  const Handle turn = CO_TRY(turns_.take());
  if (get(id) == nullptr) co_return not_found("there is no user ", id);
  if (id == current_) co_return {};
  Roster next = roster_;
  for (const User& user : users_.users) {
    const bool stops = user.id == current_ || user.parent == current_;
    if (stops && has(user, Flag::EPHEMERAL)) drop_with_profiles(next, user.id);
  }
  next.last_active = id;
  if (!has(*get(id), Flag::EPHEMERAL)) next.last_persistent = id;
  co_return CO_AWAIT(commit(std::move(next), [this, id] { switch_to(id); }));
}

void Accounts::switch_to(std::int32_t id) {
  if (running_.try_emplace(id).second) announce(EventType::STARTING, id);
  running_[id].display = -1;
  const std::int32_t previous = std::exchange(current_, id);
  announce(EventType::SWITCHING, id, previous);
  if (account(id)->pin_hash.empty()) unlock(id);
  if (previous != kSystemUser) stop(previous);
}

void Accounts::start(std::int32_t id, std::int32_t display) {
  const bool is_new = running_.try_emplace(id).second;
  if (display >= 0) running_[id].display = display;
  announce(is_new ? EventType::STARTING : EventType::NONE, id);
  if (account(id)->pin_hash.empty()) unlock(id);
}

void Accounts::unlock(std::int32_t id) {
  if (!running_.contains(id) || running_[id].state == RunState::UNLOCKED) return;
  announce(EventType::UNLOCKING, id);
  running_[id].state = RunState::UNLOCKED;
  announce(EventType::UNLOCKED, id);
  announce(EventType::POST_UNLOCKED, id);
}

void Accounts::lock_all() {
  for (auto& [id, run] : running_) {
    if (!account(id)->pin_hash.empty()) run.state = RunState::LOCKED;
  }
  announce(EventType::NONE, kNobody);
}

void Accounts::stop(std::int32_t id) {
  std::vector<std::int32_t> stopping;
  for (const User& user : users_.users) {
    if (user.parent == id) stopping.push_back(user.id);
  }
  stopping.push_back(id);
  for (const std::int32_t each : stopping) {
    if (!running_.contains(each)) continue;
    announce(EventType::STOPPING, each);
    running_.erase(each);
    announce(EventType::STOPPED, each);
  }
}

std::vector<Setting> Accounts::settings_of(const std::string& plugin) const {
  std::vector<Setting> settings;
  for (const User& user : users_.users) {
    const std::string prefix = cat(settings_prefix(user.id), plugin, '/');
    for (const std::string& key : context_.store().keys(prefix)) {
      const std::string value = context_.store().get(key).value_or("");
      settings.push_back({user.id, key.substr(prefix.size()), {value.begin(), value.end()}});
    }
  }
  return settings;
}

Async<void> Accounts::put_setting(std::string plugin, Setting setting) {
  // Without the turn it could land just after the commit that erases its user.
  Handle turn = CO_TRY(turns_.take());
  if (get(setting.user) == nullptr) co_return not_found("there is no user ", setting.user);
  if (!unwritten_.empty()) CO_TRY(commit(roster_));
  if (!setting.erase) {
    std::size_t total = weight_of(setting);
    for (const Setting& other : settings_of(plugin)) {
      if (other.user != setting.user || other.key != setting.key) total += weight_of(other);
    }
    if (total > kMaxSettingsSize)
      co_return invalid_argument(plugin, " would keep more than 512 KiB for all users");
  }
  const std::string key = cat(settings_prefix(setting.user), plugin, '/', setting.key);
  Async<void> written = setting.erase
                            ? context_.store().erase(key)
                            : context_.store().put(key, {setting.value.begin(), setting.value.end()});
  turn.reset();
  co_return CO_AWAIT(std::move(written));
}

Async<void> Accounts::commit(Roster next, Callback<void()> then) {
  std::vector<Store::Change> changes = unwritten_;
  std::vector<User> gone;
  for (const User& user : users_.users) {
    if (account_in(next, user.id) != nullptr) continue;
    gone.push_back(user);
    for (std::string& key : context_.store().keys(settings_prefix(user.id)))
      changes.push_back({std::move(key)});
  }
  // An erasure, even of a key that is written again, makes the store wipe its old pages.
  if (!gone.empty()) changes.push_back({kRosterKey});
  changes.push_back({kRosterKey, to_bytes(next)});
  if (next != roster_ || !unwritten_.empty()) {
    const Status written = CO_AWAIT(context_.store().commit(changes));
    if (!written && !is_starting_) co_return written;
    unwritten_ = written ? std::vector<Store::Change>() : std::move(changes);
  }

  then();
  for (const User& user : gone) stop(user.id);
  roster_ = std::move(next);
  announce(EventType::NONE, kNobody);
  for (const User& user : gone) {
    announce(EventType::REMOVED, user.id);
    on_erased(user);
  }
  co_return {};
}

void Accounts::announce(EventType type, std::int32_t id, std::int32_t previous) {
  const Users before = users_;
  rebuild();
  on_event_({type, id, previous});
  for (const User& was : before.users) {
    const User* now = get(was.id);
    if (now == nullptr || now->visible == was.visible) continue;
    on_event_({now->visible ? EventType::VISIBLE : EventType::INVISIBLE, was.id});
  }
}

void Accounts::rebuild() {
  users_ = {{}, current_};
  for (const Account& each : roster_.accounts) {
    User& user = users_.users.emplace_back(each.user);
    user.has_pin = !each.pin_hash.empty();
    user.current = user.id == current_;
    const auto run = running_.find(user.id);
    if (run == running_.end()) continue;
    user.state = run->second.state;
    user.display = run->second.display;
    user.visible = user.id != kSystemUser && (user.current || user.parent == current_ || user.display >= 0);
  }
}

}  // namespace carhost::user
