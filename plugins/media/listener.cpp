#include "listener.hpp"

#include <algorithm>

namespace carhost::media {

using hal::media::Action;
using hal::media::Playback;
using hal::media::Player;

std::optional<std::string> Listener::recall(const std::string& key) const {
  const auto found = ephemeral_.find(key);
  return found == ephemeral_.end() ? kept_.get(user_, key) : found->second;
}

void Listener::keep(const std::string& key, const std::string& value) {
  const user::User* who = user::find(kept_.users(), user_);
  if (!who || recall(key) == value) return;
  if (user::has(*who, user::Flag::EPHEMERAL))
    ephemeral_[key] = value;
  else
    context_.spawn(kept_.put(user_, key, value));
}

std::vector<std::string> Listener::installed() const {
  std::vector<std::string> sources;
  for (const Player& player : now_.players) {
    if (!contains(sources, player.source)) sources.push_back(player.source);
  }
  return sources;
}

std::vector<std::string> Listener::history(Mode mode) const {
  std::vector<std::string> sources = split(recall(cat("history/", mode)).value_or(""), '\n');
  if (contains(installed(), settings_.default_source) && !contains(sources, settings_.default_source))
    sources.push_back(settings_.default_source);
  return sources;
}

void Listener::record(const std::string& source, Mode mode) {
  constexpr std::size_t kMaxHistory = 100;
  for (const Mode each : {Mode::PLAYBACK, Mode::BROWSE}) {
    if (each != mode && independent) continue;
    std::vector<std::string> sources = split(recall(cat("history/", each)).value_or(""), '\n');
    std::erase(sources, source);
    sources.insert(sources.begin(), source);
    sources.resize(std::min(sources.size(), kMaxHistory));
    keep(cat("history/", each), join(sources, "\n"));
  }
}

const Player* Listener::session(const std::string& source) const {
  const Player* best = nullptr;
  for (const Player& player : now_.players) {
    if (player.source == source && !player.session.empty() && (!best || player.playback > best->playback))
      best = &player;
  }
  return best;
}

bool Listener::is_playing(const std::string& source) const {
  const Player* player = session(source);
  return player && player->playback == Playback::PLAYING;
}

bool Listener::autoplays(std::int64_t rule, const std::string& source, const std::string& outgoing) const {
  const auto was_playing = [this](const std::string& which) { return recall("playing/" + which) == "true"; };
  return rule == 1 || (rule == 2 && was_playing(source)) || (rule == 3 && was_playing(outgoing));
}

void Listener::resolve(Mode mode) {
  std::string next;
  for (const std::string& each : history(mode)) {
    if (next.empty() && contains(installed(), each)) next = each;
  }
  const std::string outgoing = source(mode).get().source;
  if (!source(mode).set({next}) || mode != Mode::PLAYBACK) return;
  command(outgoing, {Action::PAUSE, Action::STOP});
  launching_ = starting_ = false;
  if (next.empty()) return;
  if (!std::exchange(started, true))
    wants_play = autoplays(settings_.autoplay_on_boot, next, next);
  else if (!outgoing.empty())
    wants_play = autoplays(settings_.autoplay_on_change, next, outgoing);
}

void Listener::update(Situation next) {
  const Situation before = std::exchange(now_, std::move(next));
  const std::string present = source(Mode::PLAYBACK).get().source;
  if (!now_.active) {
    if (before.active) started = wants_play = starting_ = false;
    for (Published<Source>& each : sources_) each.set({});
    return;
  }

  // A pause that the power caused is not the user's wish, and is not kept.
  if (before.powered && session(present) && !wants_play && !starting_)
    keep("playing/" + present, cat(is_playing(present)));
  for (const Player& player : now_.players) {
    if (player.playback != Playback::PLAYING) continue;
    const bool is_new = !contains(before.players, player);
    if (is_new && (!now_.updating || player.source != present)) record(player.source, Mode::PLAYBACK);
  }
  resolve(Mode::PLAYBACK);
  resolve(Mode::BROWSE);
  const std::string chosen = source(Mode::PLAYBACK).get().source;
  if (starting_ && !now_.powered) wants_play = true;
  if (!now_.powered || is_playing(chosen)) starting_ = false;
  if (now_.powered && is_playing(chosen)) keep("playing/" + chosen, "true");
  if (!now_.powered && is_playing(chosen)) {
    wants_play = wants_play || before.powered;
    command(chosen, {Action::PAUSE});
  }
  play_if_wanted();
}

void Listener::play_if_wanted() {
  const std::string chosen = source(Mode::PLAYBACK).get().source;
  if (!wants_play || !now_.powered || !now_.power_known || chosen.empty()) return;
  if (session(chosen)) {
    wants_play = launching_ = false;
    starting_ = !is_playing(chosen);
    command(chosen, {Action::PLAY});
  } else if (!std::exchange(launching_, true)) {
    const user::User* who = user::find(kept_.users(), user_);
    tasks_.add(hal::media::Proxy(context_).launch({chosen, who ? who->uid : std::nullopt}),
               [this](const Status& launched) {
                 if (launched) return;
                 context_.log().warning("cannot launch the source: ", launched.error());
                 wants_play = launching_ = false;
               });
  }
}

Status Listener::choose(const std::string& wanted, Mode mode) {
  if (!now_.active) return unavailable("user ", user_, " is not visible and unlocked");
  if (!contains(installed(), wanted))
    return not_found("there is no source '", wanted, "'", did_you_mean(wanted, installed()));
  record(wanted, mode);
  resolve(Mode::PLAYBACK);
  resolve(Mode::BROWSE);
  play_if_wanted();
  return {};
}

void Listener::command(const std::string& source, const std::vector<Action>& actions) {
  const Player* player = session(source);
  if (!player) return;
  tasks_.add(run_commands(player->session, actions), [this](const Status& done) {
    if (!done) context_.log().warning(done.error());
  });
}

Async<void> Listener::run_commands(std::string session, std::vector<Action> actions) {
  const Handle turn = CO_TRY(commands_.take());
  Status last;
  for (const Action action : actions)
    last = CO_AWAIT(hal::media::Proxy(context_).control({session, action}, {2s}));
  co_return last;
}

void Listener::control(Action action) {
  if (!now_.active || !now_.powered) return;
  starting_ = false;
  const std::string chosen = source(Mode::PLAYBACK).get().source;
  std::vector<std::string> sessions;
  if (const Player* first = session(chosen)) {
    sessions.push_back(first->session);
  } else if (!chosen.empty() && (action == Action::PLAY || action == Action::PLAY_PAUSE)) {
    wants_play = true;
    play_if_wanted();
    return;
  }
  for (const Player& player : now_.players) {
    if (!player.session.empty() && !contains(sessions, player.session)) sessions.push_back(player.session);
  }
  offer(std::move(sessions), action);
}

void Listener::offer(std::vector<std::string> sessions, Action action) {
  if (sessions.empty()) return;
  tasks_.add(run_commands(sessions[0], {action}), [this, sessions, action](const Status& taken) {
    if (!taken) offer({sessions.begin() + 1, sessions.end()}, action);
  });
}

}  // namespace carhost::media
