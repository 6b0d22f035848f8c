#pragma once

#include "settings.hpp"

#include <carhost/interfaces/hal.media.hpp>
#include <carhost/interfaces/media.hpp>
#include <carhost/users.hpp>

#include <array>

namespace carhost::media {

/// One user's sources. Each is the newest of its history that is available, so nothing else needs to be
/// undone when an app goes or returns.
class Listener : Pinned {
 public:
  struct Situation {
    /// The user's, without those being updated.
    std::vector<hal::media::Player> players;
    bool active = false;
    bool powered = true;
    bool updating = false;
    /// Until then nothing is started, and nothing is paused.
    bool power_known = true;
  };

  Listener(Context& context, const Settings& settings, user::UserSettings& kept, int user)
      : independent(settings.independent_playback),
        context_(context),
        settings_(settings),
        kept_(kept),
        user_(user) {}

  void update(Situation next);
  Status choose(const std::string& source, Mode mode);
  /// Offers it to the user's sessions, the playback source first, until one takes it.
  void control(hal::media::Action action);

  Published<Source>& source(Mode mode) { return sources_.at(static_cast<std::size_t>(mode)); }
  std::vector<std::string> history(Mode mode) const;
  std::vector<std::string> installed() const;

  bool independent;
  /// Boot autoplay has been decided.
  bool started = false;
  /// Play as soon as there is power and a session.
  bool wants_play = false;

 private:
  const hal::media::Player* session(const std::string& source) const;
  bool is_playing(const std::string& source) const;
  bool autoplays(std::int64_t rule, const std::string& source, const std::string& outgoing) const;
  void record(const std::string& source, Mode mode);
  void resolve(Mode mode);
  void play_if_wanted();
  void offer(std::vector<std::string> sessions, hal::media::Action action);
  void command(const std::string& source, const std::vector<hal::media::Action>& actions);
  Async<void> run_commands(std::string session, std::vector<hal::media::Action> actions);
  std::optional<std::string> recall(const std::string& key) const;
  void keep(const std::string& key, const std::string& value);

  Context& context_;
  const Settings& settings_;
  user::UserSettings& kept_;
  int user_;
  Situation now_;
  std::array<Published<Source>, 2> sources_;
  std::map<std::string, std::string> ephemeral_;
  bool launching_ = false;
  /// The source has been told to play, and has not yet said that it does.
  bool starting_ = false;
  Turns commands_;
  Tasks tasks_;
};

}  // namespace carhost::media
