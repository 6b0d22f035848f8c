#include <carhost/users.hpp>

namespace carhost::user {

const User* find(const Users& users, std::int32_t id) {
  for (const User& user : users.users) {
    if (user.id == id) return &user;
  }
  return nullptr;
}

const User* tied_to(const Users& users, const Caller& caller) {
  for (const User& user : users.users) {
    if (caller.plugin.empty() && user.uid == caller.uid) return &user;
  }
  return nullptr;
}

UserSettings::UserSettings(Context& context, Callback<void()> on_change)
    : context_(context),
      on_change_(std::move(on_change)),
      stream_(Proxy(context).settings([this](const SettingsUpdate& update) { take(update); })) {}

std::optional<std::string> UserSettings::get(std::int32_t user, const std::string& key) const {
  const auto found = values_.find({user, key});
  if (found == values_.end()) return {};
  return found->second;
}

Async<void> UserSettings::put(std::int32_t user, const std::string& key, std::optional<std::string> value) {
  if (find(users_, user) == nullptr) return not_found("there is no user ", user);
  if (value && value->size() > kMaxSize) return invalid_argument("the setting '", key, "' is above 64 KiB");
  Setting setting{user, key, {}, !value};
  if (value) {
    setting.value.assign(value->begin(), value->end());
    values_[{user, key}] = std::move(*value);
  } else {
    values_.erase({user, key});
  }
  const Promise<void> stored;
  writes_.add(Proxy(context_).put_setting(setting),
              [stored](const Status& status) { stored.resolve(status); });
  return stored.async();
}

void UserSettings::take(const SettingsUpdate& update) {
  users_ = update.users;
  if (update.initial) values_.clear();
  for (const Setting& each : update.settings) {
    values_[{each.user, each.key}].assign(each.value.begin(), each.value.end());
  }
  std::erase_if(values_, [this](const auto& entry) { return find(users_, entry.first.first) == nullptr; });
  on_change_();
}

}  // namespace carhost::user
