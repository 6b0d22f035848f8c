#include "pins.hpp"
#include "startup_services.hpp"
#include "switcher.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/plugin.hpp>

#include <algorithm>

namespace carhost::user {

class UserService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    CO_TRY(services_.configure(settings_));
    CO_TRY(check_name(settings_.first_user_name));
    follow_neighbours();
    if (settings_.user_hal) {
      const Status known = CO_AWAIT(hal_.connect([this](std::int32_t request, std::int32_t target) {
        if (ready_) context().spawn(switcher_.obey_vehicle(request, target));
      }));
      if (!known) log().warning("the vehicle has not said whether it has a User HAL: ", known.error());
    }
    accounts_.on_erased = [this](const User& user) { hal_.tell_removed(user); };
    CO_TRY(accounts_.open(context().handover_as<Users>().value_or({})));
    if (users().current == kSystemUser) CO_TRY(boot());
    accounts_.end_startup();
    ready_ = true;
    published_.set(users());
    services_.reconcile();
    co_return {};
  }

  Async<void> on_stop() override { return services_.stop_all(); }
  std::string on_handover() override { return to_bytes(users()); }
  std::string on_dump() const override {
    std::string text = cat("current: ", users().current, "\nuser HAL: ", hal_.supported());
    for (const User& user : users().users)
      text += cat("\nuser ", user.id, ": flags ", user.flags, ", ", user.state);
    return text + services_.dump();
  }

  Async<Users> list(Caller /*caller*/) override { return users(); }
  Async<void> watch(Caller /*caller*/, Stream<Users> stream) override { return published_.add(stream); }

  Async<void> events(Caller caller, EventFilter filter, Stream<Event> stream) override {
    const ListenerKey key{caller.plugin.empty(), stream.id()};
    listeners_.emplace(key, Listener{std::move(filter), stream});
    stream.on_close([this, key] { listeners_.erase(key); });
    return {};
  }

  Async<SwitchResult> switch_user(Caller /*caller*/, SwitchRequest request) override {
    const std::int32_t from = users().current;
    const SwitchResult result =
        CO_TRY(switcher_.request(request.id, no_setup_ && !request.ignore_ux_restrictions));
    if (result.status == SwitchStatus::SUCCESSFUL) {
      const std::int32_t back = request.login && accounts_.get(from) != nullptr ? from : kNobody;
      const Status noted = CO_AWAIT(accounts_.change([back](Roster& next) { next.logout_to = back; }));
      if (!noted) log().warning(noted.error());
    }
    co_return result;
  }

  Async<SwitchResult> logout(Caller caller) override {
    const std::int32_t back = accounts_.roster().logout_to;
    if (back == kNobody) return SwitchResult{SwitchStatus::NOT_LOGGED_IN, "there is no user to return to"};
    return switch_user(std::move(caller), {back});
  }

  Async<SwitchResult> force_switch(Caller /*caller*/, Id request) override {
    return switcher_.force(request.id);
  }

  Async<void> set_switchable(Caller /*caller*/, Switchable request) override {
    return accounts_.change([request](Roster& next) { next.switchable = request.switchable; });
  }

  Async<CreateResult> create(Caller caller, CreateRequest request) override {
    const Handle turn = CO_TRY(creations_.take());
    const auto checked = user_for(request);
    if (!checked) co_return CreateResult{CreateStatus::INVALID_REQUEST, {}, checked.error().message};
    User user = *checked;
    const User* actor = caller.plugin.empty() ? tied_to(users(), caller)
                                              : accounts_.get(request.acting_user.value_or(kNobody));
    if (const Status allowed = may_create(actor, user); !allowed) {
      co_return CreateResult{CreateStatus::ANDROID_FAILURE, {}, allowed.error().message};
    }
    // It is stored only once the vehicle has agreed, so a crash in between leaves nothing.
    user.id = CO_TRY(accounts_.reserve_id());
    if (hal_.supported()) {
      const auto verdict = CO_AWAIT(hal_.ask_create(user));
      if (!verdict) co_return CreateResult{CreateStatus::HAL_INTERNAL_FAILURE, {}, verdict.error().message};
      if (!verdict->approved) co_return CreateResult{CreateStatus::HAL_FAILURE, {}, verdict->message};
    }
    const Status added = CO_AWAIT(accounts_.add(user));
    if (added) co_return CreateResult{CreateStatus::SUCCESSFUL, user};
    hal_.tell_removed(user);
    co_return CreateResult{CreateStatus::ANDROID_FAILURE, {}, added.error().message};
  }

  Async<RemoveResult> remove(Caller caller, Id request) override {
    const User* actor = tied_to(users(), caller);
    if (actor != nullptr && !has(*actor, Flag::ADMIN) && actor->id != request.id) {
      co_return make_error(Code::NOT_PERMITTED, "user ", actor->id,
                           " is no admin, and may remove only itself");
    }
    if (request.id == kSystemUser)
      co_return RemoveResult{RemoveStatus::INVALID_REQUEST, "the system user stays"};
    const auto status = CO_AWAIT(accounts_.remove(request.id));
    co_return RemoveResult{status.value_or(RemoveStatus::ANDROID_FAILURE), status.error().message};
  }

  Async<void> rename(Caller /*caller*/, Rename request) override {
    CARHOST_TRY(check_name(request.name));
    return accounts_.change(request.id, [request](Account& next) { next.user.name = request.name; });
  }

  Async<StartResult> start(Caller /*caller*/, StartRequest request) override {
    occupant_zone::Zones zones;
    if (request.display) zones = CO_TRY(occupant_zone::Proxy(context()).list());
    const StartStatus status = start_status(request, zones);
    if (status == StartStatus::SUCCESSFUL) accounts_.start(request.id, request.display.value_or(-1));
    co_return StartResult{status};
  }

  Async<StopResult> stop(Caller /*caller*/, Id request) override {
    const User* user = accounts_.get(request.id);
    if (user == nullptr) co_return StopResult{StopStatus::USER_DOES_NOT_EXIST};
    if (user->id == kSystemUser) co_return StopResult{StopStatus::SYSTEM_USER};
    if (user->current) co_return StopResult{StopStatus::CURRENT_USER};
    if (has(*user, Flag::EPHEMERAL)) {
      CO_TRY(accounts_.remove(request.id));
    } else {
      accounts_.stop(request.id);
    }
    co_return StopResult{StopStatus::SUCCESSFUL};
  }

  Async<void> set_pin(Caller /*caller*/, PinChange request) override {
    return pins_.change(std::move(request));
  }

  Async<void> unlock(Caller /*caller*/, PinAttempt request) override {
    CO_TRY(require_running(request.id));
    CO_TRY(pins_.verify(request.id, request.pin));
    accounts_.unlock(request.id);
    co_return {};
  }

  Async<void> unlock_trusted(Caller caller, Id request) override {
    CARHOST_TRY(require_running(request.id));
    log().info(caller, " unlocks user ", request.id, " without a PIN");
    accounts_.unlock(request.id);
    return {};
  }

  Async<Associations> get_association(Caller caller, AssociationQuery request) override {
    CARHOST_TRY(check_types(request.types));
    return hal_.associate(user_of(caller), std::move(request.types), {});
  }

  Async<Associations> set_association(Caller caller, AssociationRequest request) override {
    CARHOST_TRY(check_types(request.types));
    if (request.changes.size() != request.types.size())
      return invalid_argument("give one change for each type");
    for (const AssociationChange change : request.changes) {
      if (!is_known(change) || change == AssociationChange::NONE)
        return invalid_argument(change, " is no change");
    }
    return hal_.associate(user_of(caller), std::move(request.types), std::move(request.changes));
  }

  Async<void> settings(Caller caller, Stream<SettingsUpdate> stream) override {
    CARHOST_TRY(require_plugin(caller));
    stream.send({users(), true, accounts_.settings_of(caller.plugin)});
    keepers_.add(stream);
    return {};
  }

  Async<void> put_setting(Caller caller, Setting setting) override {
    CARHOST_TRY(require_plugin(caller));
    if (setting.value.size() > UserSettings::kMaxSize)
      return invalid_argument("a setting has at most 64 KiB");
    return accounts_.put_setting(caller.plugin, std::move(setting));
  }

 private:
  using ListenerKey = std::pair<bool, std::uint64_t>;  ///< Whether it is an app, so that plugins come first.
  struct Listener {
    EventFilter filter;
    Stream<Event> stream;
  };

  static Status require_plugin(const Caller& caller) {
    if (!caller.plugin.empty()) return {};
    return make_error(Code::NOT_PERMITTED, "only plugins keep settings for users");
  }

  static Status check_types(const std::vector<AssociationType>& types) {
    if (types.empty()) return invalid_argument("give at least one type");
    for (const AssociationType type : types) {
      if (!is_known(type) || type == AssociationType::NONE) return invalid_argument(type, " is no type");
      if (std::ranges::count(types, type) > 1) return invalid_argument(type, " is given twice");
    }
    return {};
  }

  const Users& users() const { return accounts_.users(); }

  Status require_running(std::int32_t id) const {
    const User* user = accounts_.get(id);
    if (user == nullptr) return not_found("there is no user ", id);
    return user->state == RunState::STOPPED ? unavailable("user ", id, " is stopped") : Status();
  }

  User user_of(const Caller& caller) const {
    const User* tied = tied_to(users(), caller);
    return tied != nullptr ? *tied : *accounts_.get(users().current);
  }

  Async<void> boot() {
    const std::string version = read_file(settings_.system_version_file, 4096).value_or("");
    BootType type =
        version == accounts_.roster().system_version ? BootType::COLD_BOOT : BootType::FIRST_BOOT_AFTER_OTA;
    if (accounts_.usual_user({}) == kNobody) type = BootType::FIRST_BOOT;
    CO_TRY(switcher_.choose_initial_user(type));
    co_return CO_AWAIT(accounts_.change([&version](Roster& next) { next.system_version = version; }));
  }

  Result<User> user_for(const CreateRequest& request) const {
    CARHOST_TRY(check_name(request.name));
    User user{.name = request.name,
              .flags = request.flags,
              .uid = request.uid,
              .no_adding_users = request.no_adding_users};
    if ((user.flags & ~(bit(Flag::ADMIN) | bit(Flag::EPHEMERAL) | bit(Flag::DISABLED))) != 0) {
      return invalid_argument("the flags can be ADMIN, EPHEMERAL and DISABLED");
    }
    if (request.guest && (user.flags != 0 || request.parent))
      return invalid_argument("a guest takes no flag or parent");
    if (request.guest) user.flags = bit(Flag::GUEST) | bit(Flag::EPHEMERAL);
    if (request.parent) {
      const User* parent = accounts_.get(*request.parent);
      if (parent == nullptr || !can_be_in_front(*parent) || has(*parent, Flag::GUEST)) {
        return invalid_argument("user ", *request.parent, " cannot have a profile");
      }
      user.parent = parent->id;
      user.flags |= bit(Flag::PROFILE);
    }
    for (const User& other : users().users) {
      if (user.uid && other.uid == user.uid)
        return invalid_argument("uid ", *user.uid, " is tied to user ", other.id);
    }
    return user;
  }

  Status may_create(const User* actor, const User& user) const {
    if (std::ssize(users().users) > settings_.max_users)
      return unavailable("there are ", settings_.max_users, " users already");
    if (actor == nullptr) return {};
    if (actor->no_adding_users || has(*actor, Flag::GUEST))
      return unavailable("user ", actor->id, " may not add users");
    if (has(user, Flag::ADMIN) && !has(*actor, Flag::ADMIN))
      return unavailable("only an admin may add an admin");
    return {};
  }

  StartStatus start_status(const StartRequest& request, const occupant_zone::Zones& zones) const {
    const User* user = accounts_.get(request.id);
    if (request.display && request.id == kSystemUser) return StartStatus::USER_INVALID;
    if (user == nullptr) return StartStatus::USER_DOES_NOT_EXIST;
    if (has(*user, Flag::DISABLED)) return StartStatus::USER_INVALID;
    if (!request.display) return user->current ? StartStatus::USER_IS_CURRENT : StartStatus::SUCCESSFUL;
    const auto zone = std::ranges::find_if(zones.zones, [&request](const occupant_zone::Zone& each) {
      return std::ranges::count(each.displays, *request.display, &occupant_zone::Display::port) > 0;
    });
    if (*request.display == 0 || zone == zones.zones.end() ||
        zone->type == occupant_zone::OccupantType::DRIVER) {
      return StartStatus::DISPLAY_INVALID;
    }
    const auto there = std::ranges::find(users().users, *request.display, &User::display);
    const std::int32_t occupant = there != users().users.end() ? there->id : zone->user;
    if (occupant != kNobody)
      return occupant == user->id ? StartStatus::ALREADY_ON_DISPLAY : StartStatus::DISPLAY_UNAVAILABLE;
    return user->current || user->display >= 0 ? StartStatus::ON_ANOTHER_DISPLAY : StartStatus::SUCCESSFUL;
  }

  void follow_neighbours() {
    restrictions_ = uxrestriction::Proxy(context()).watch(
        {},
        [this](const uxrestriction::Restrictions& now) {
          no_setup_ = (now.flags & static_cast<std::uint32_t>(uxrestriction::Flag::NO_SETUP)) != 0;
        },
        when_away([this] { no_setup_ = true; }));
    power_ = power::Proxy(context()).take_part(
        {"guest"}, [this](const power::StateChange& change) { context().spawn(follow_power(change)); });
  }

  Async<void> follow_power(power::StateChange change) {
    using power::State;
    const Handle turn = CO_TRY(power_steps_.take());
    const bool sleeps = change.state == State::SUSPEND_ENTER || change.state == State::HIBERNATION_ENTER;
    const bool wakes = change.state == State::SUSPEND_EXIT || change.state == State::HIBERNATION_EXIT;
    Status status;
    if (ready_ && (settings_.switch_guest_before_sleep ? sleeps : wakes))
      status = CO_AWAIT(switcher_.renew_guest());
    if (ready_ && sleeps && settings_.lock_before_sleep) accounts_.lock_all();
    if (change.deadline_ms >= 0) context().spawn(power::Proxy(context()).complete({change.state}));
    if (ready_ && wakes) {
      services_.resume();
      context().spawn(switcher_.choose_initial_user(BootType::RESUME));
    }
    co_return status;
  }

  void take_event(const Event& event) {
    if (!ready_) return;
    if (published_.set(users())) keepers_.send({users()});
    services_.reconcile();
    if (event.type == EventType::NONE) return;
    if (event.type == EventType::UNLOCKED) switcher_.on_unlocked(event.user);
    for (const auto& [key, listener] : listeners_) {
      const EventFilter& filter = listener.filter;
      if (key.first && event.type == EventType::POST_UNLOCKED) continue;
      if (!filter.types.empty() && !contains(filter.types, event.type)) continue;
      if (filter.users.empty() || contains(filter.users, event.user) ||
          contains(filter.users, event.previous)) {
        listener.stream.send(event);
      }
    }
  }

  const Settings settings_ = Settings::read(context());
  Accounts accounts_{context(), [this](const Event& event) { take_event(event); }};
  UserHal hal_{context(), users(), std::chrono::milliseconds(settings_.hal_timeout_ms)};
  Switcher switcher_{context(), settings_, accounts_, hal_};
  Pins pins_{context(), accounts_};
  StartupServices services_{context(), users()};
  bool ready_ = false;
  bool no_setup_ = true;
  Turns creations_;
  Turns power_steps_;
  Published<Users> published_;
  Broadcast<SettingsUpdate> keepers_;
  std::map<ListenerKey, Listener> listeners_;
  Handle restrictions_;
  Handle power_;
};

}  // namespace carhost::user

CARHOST_PLUGIN(carhost::user::UserService)
