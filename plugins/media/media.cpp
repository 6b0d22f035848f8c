#include "listener.hpp"

#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/media_handover.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/plugin.hpp>
#include <carhost/power_switch.hpp>

#include <algorithm>

namespace carhost::media {

class MediaService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const SavedListener& saved : context().handover_as<Handover>().value_or({}).listeners) {
      Listener& restored = listener(saved.user);
      restored.started = saved.started;
      restored.wants_play = saved.wants_play;
      restored.independent = saved.independent;
    }
    keep(power::follow_component(context(), power::Component::MEDIA, [this](bool on) { set_power(on); }));
    // A power service that has failed must not keep media from starting for good.
    if (!context().providers("power").empty())
      awaiting_power_ = context().after(5s, [this] { set_power(true); });
    keep(hal::media::Proxy(context()).watch([this](const hal::media::Players& now) {
      players_ = now.players;
      update_all();
    }));
    keep(occupant_zone::Proxy(context()).watch(
        [this](const occupant_zone::Zones& now) { seats_ = now.zones; }));
    input::KeyCodes wanted;
    for (const auto& each : actions_) wanted.codes.push_back(each.first);
    keep(input::Proxy(context()).handle_keys(wanted, [this](const input::Key& key) { on_key(key); }));
    return {};
  }

  std::string on_handover() override {
    Handover handover;
    for (const auto& [id, each] : listeners_)
      handover.listeners.push_back({id, each.started, each.wants_play, each.independent});
    return to_bytes(handover);
  }

  Async<Source> get(Caller caller, Query query) override {
    co_return CO_TRY(find(caller, query))->source(query.mode).get();
  }
  Async<void> watch(Caller caller, Query query, Stream<Source> stream) override {
    co_return CO_TRY(find(caller, query))->source(query.mode).add(stream);
  }
  Async<Sources> list(Caller caller, Query query) override {
    const Listener* found = CO_TRY(find(caller, query));
    co_return Sources{found->installed()};
  }
  Async<Sources> history(Caller caller, Query query) override {
    const Listener* found = CO_TRY(find(caller, query));
    co_return Sources{found->history(query.mode)};
  }
  Async<void> set(Caller caller, Choice choice) override {
    Listener* found = CO_TRY(find(caller, {choice.mode, choice.user}));
    co_return found->choose(choice.source, choice.mode);
  }
  Async<void> set_independent(Caller caller, Independence request) override {
    Listener* found = CO_TRY(find(caller, {{}, request.user}));
    found->independent = request.independent;
    co_return {};
  }
  Async<void> update(Caller, Source request, Stream<Empty> stream) override {
    updates_.add(stream, request.source, [this] { update_all(); });
    update_all();
    return {};
  }

 private:
  Listener& listener(int user) {
    return listeners_.try_emplace(user, context(), settings_, kept_, user).first->second;
  }

  void set_power(bool on) {
    awaiting_power_.reset();
    powered_ = on;
    update_all();
  }

  Async<Listener*> find(Caller caller, Query query) {
    if (!is_known(query.mode)) co_return invalid_argument("the mode is PLAYBACK or BROWSE, not ", query.mode);
    // Streams that open again after a restart arrive before the users do.
    if (!kept_.loaded()) CO_TRY(awaiting_users_.emplace_back().async());
    const user::User* own = user::tied_to(kept_.users(), caller);
    const int self = own && own->id != user::kSystemUser ? own->id : kept_.current();
    const int wanted = query.user.value_or(self);
    if (wanted != self) CO_TRY(caller.require("INTERACT_ACROSS_USERS", "another user's media"));
    if (!user::find(kept_.users(), wanted)) co_return not_found("there is no user ", wanted);
    co_return &listener(wanted);
  }

  /// A player whose account is nobody's belongs to the current user.
  bool belongs_to(const hal::media::Player& player, const user::User& who) const {
    if (!player.uid) return player.session.empty() || who.current;
    const user::User* owner = user::tied_to(kept_.users(), {*player.uid});
    return owner && owner->id != user::kSystemUser ? owner->id == who.id : who.current;
  }

  static bool is_active(const user::User& who) {
    return who.visible && who.state == user::RunState::UNLOCKED;
  }

  /// Pauses what a user has left playing. It counts as paused at once, or it would become the source of the
  /// next user, to whom its player may pass.
  void pause_abandoned() {
    const std::map<std::string, int> before = std::exchange(owners_, {});
    for (hal::media::Player& player : players_) {
      if (player.playback != hal::media::Playback::PLAYING) continue;
      for (const user::User& who : kept_.users().users) {
        if (is_active(who) && belongs_to(player, who)) owners_[player.session] = who.id;
      }
      const auto left = before.find(player.session);
      if (left == before.end() || contains(owners_, *left)) continue;
      context().spawn(hal::media::Proxy(context()).control({player.session, Action::PAUSE}));
      player.playback = hal::media::Playback::PAUSED;
      owners_.erase(player.session);
    }
  }

  void update_all() {
    if (!kept_.loaded()) return;
    pause_abandoned();
    std::erase_if(listeners_, [this](const auto& each) { return !user::find(kept_.users(), each.first); });
    for (const user::User& who : kept_.users().users) {
      if (who.id == user::kSystemUser) continue;
      Listener::Situation now{{}, is_active(who), powered_, !updates_.empty(), !awaiting_power_};
      for (const hal::media::Player& player : players_) {
        const auto is_updated = [&](const auto& each) { return each.data == player.source; };
        if (belongs_to(player, who) && std::none_of(updates_.begin(), updates_.end(), is_updated))
          now.players.push_back(player);
      }
      listener(who.id).update(std::move(now));
    }
    for (const Promise<void>& each : std::exchange(awaiting_users_, {})) each.resolve({});
  }

  void on_key(const input::Key& key) {
    const auto action = actions_.find(key.code);
    if (!key.down || key.repeat > 0 || action == actions_.end()) return;
    int user = key.seat == 0 ? kept_.current() : user::kNobody;
    for (const occupant_zone::Zone& zone : seats_) {
      if (key.seat != 0 && zone.seat == key.seat) user = zone.user;
    }
    if (listeners_.contains(user)) listener(user).control(action->second);
  }

  using Action = hal::media::Action;
  using KeyCode = input::KeyCode;
  const std::map<KeyCode, Action> actions_{{KeyCode::MEDIA_PLAY, Action::PLAY},
                                           {KeyCode::MEDIA_PAUSE, Action::PAUSE},
                                           {KeyCode::MEDIA_STOP, Action::STOP},
                                           {KeyCode::MEDIA_PLAY_PAUSE, Action::PLAY_PAUSE},
                                           {KeyCode::HEADSETHOOK, Action::PLAY_PAUSE},
                                           {KeyCode::MEDIA_NEXT, Action::NEXT},
                                           {KeyCode::MEDIA_PREVIOUS, Action::PREVIOUS},
                                           {KeyCode::MEDIA_REWIND, Action::REWIND},
                                           {KeyCode::MEDIA_FAST_FORWARD, Action::FAST_FORWARD}};
  const Settings settings_ = Settings::read(context());
  user::UserSettings kept_{context(), [this] { update_all(); }};
  std::vector<Promise<void>> awaiting_users_;
  std::vector<hal::media::Player> players_;
  /// The user of each session that plays.
  std::map<std::string, int> owners_;
  std::vector<occupant_zone::Zone> seats_;
  bool powered_ = true;
  std::map<int, Listener> listeners_;
  StreamTable<Empty, std::string> updates_;  ///< The sources that are being updated.
  Handle awaiting_power_;
};

}  // namespace carhost::media

CARHOST_PLUGIN(carhost::media::MediaService)
