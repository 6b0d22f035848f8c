#include "settings.hpp"

#include <carhost/interfaces/hal.media.hpp>
#include <carhost/plugin.hpp>

namespace carhost::hal::media {

class MediaSim final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    Players installed;
    for (const std::string& source : Settings::read(context()).sources) installed.players.push_back({source});
    players_.set(installed);
    return {};
  }

  std::string on_dump() const override {
    std::vector<std::string> lines;
    for (const Player& player : players_.get().players)
      lines.push_back(cat(player.source, ": ", player.playback));
    return join(lines, "\n");
  }

  Async<void> watch(Caller, Stream<Players> stream) override { return players_.add(std::move(stream)); }
  Async<void> launch(Caller, Launch request) override {
    return change(request.source, [](Player& player) { player.session = player.source; });
  }
  Async<void> control(Caller, Command command) override {
    return change(command.session, [action = command.action](Player& player) {
      const bool plays = player.playback == Playback::PLAYING;
      if (action == Action::PLAY || (action == Action::PLAY_PAUSE && !plays))
        player.playback = Playback::PLAYING;
      if ((action == Action::PAUSE || action == Action::PLAY_PAUSE) && plays)
        player.playback = Playback::PAUSED;
      if (action == Action::STOP) player.playback = Playback::STOPPED;
    });
  }

 private:
  Status change(const std::string& source, const Callback<void(Player&)>& edit) {
    Players next = players_.get();
    for (Player& player : next.players) {
      if (player.source != source) continue;
      edit(player);
      players_.set(next);
      return {};
    }
    return not_found("there is no player '", source, "'");
  }

  Published<Players> players_;
};

}  // namespace carhost::hal::media

CARHOST_PLUGIN(carhost::hal::media::MediaSim)
