#include "settings.hpp"

#include <carhost/dbus.hpp>
#include <carhost/interfaces/hal.media.hpp>
#include <carhost/plugin.hpp>

namespace carhost::hal::media {

class MediaMpris final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    keep(bus_.on_signal(daemon_, "NameOwnerChanged", [this](const dbus::Value& change, const std::string&) {
      const std::string name = change[0].text();
      if (!name.starts_with(kPrefix)) return;
      sessions_.erase(name);
      if (change[2].text().empty()) return publish();
      follow(name);
    }));
    keep(bus_.on_presence(daemon_.service, [this](bool present) {
      sessions_.clear();
      installed_.clear();
      scan_ = present ? scan().then([this](const Status&) { publish(); }) : Handle();
      if (!present) publish();
    }));
    return {};
  }

  std::string on_dump() const override {
    std::string text = bus_.status() ? "connected" : bus_.status().error().message;
    for (const Player& player : players_.get().players)
      text += cat('\n', player.source, ": ", player.playback);
    return text;
  }

  Async<void> watch(Caller, Stream<Players> stream) override { return players_.add(std::move(stream)); }

  Async<void> control(Caller, Command command) override {
    static const std::map<Action, std::pair<std::string, std::string>> kMethods{
        {Action::PLAY, {"Play", "CanPlay"}},
        {Action::PAUSE, {"Pause", "CanPause"}},
        {Action::PLAY_PAUSE, {"PlayPause", "CanPause"}},
        {Action::STOP, {"Stop", "CanControl"}},
        {Action::NEXT, {"Next", "CanGoNext"}},
        {Action::PREVIOUS, {"Previous", "CanGoPrevious"}},
        {Action::REWIND, {"Seek", "CanSeek"}},
        {Action::FAST_FORWARD, {"Seek", "CanSeek"}}};
    if (!is_known(command.action)) co_return invalid_argument("unknown action ", command.action);
    if (!sessions_.contains(command.session))
      co_return not_found("there is no session '", command.session, "'");
    const std::pair<std::string, std::string>& method = kMethods.at(command.action);
    const dbus::Object object = player_object(command.session);
    const dbus::Value able = CO_TRY(bus_.get_property(object, method.second));
    if (able.boolean() != true) co_return unavailable(command.session, " says no to ", method.second);
    std::vector<dbus::Value> arguments;
    const std::int64_t microseconds = settings_.seek_s * 1'000'000;
    if (method.first == "Seek")
      arguments.emplace_back(command.action == Action::REWIND ? -microseconds : microseconds);
    CO_TRY(bus_.call(object, method.first, arguments));
    co_return {};
  }

  Async<void> launch(Caller, Launch request) override {
    CO_TRY(bus_.call(daemon_, "StartServiceByName", {cat(kPrefix, request.source), std::uint32_t{0}}));
    co_return {};
  }

 private:
  static constexpr std::string_view kPrefix = "org.mpris.MediaPlayer2.";

  struct Session {
    Player player;
    /// It is reported once it has said whether it plays.
    bool known = false;
    Handle changes;
    Handle inquiry;
  };

  static dbus::Object player_object(std::string service) {
    return {std::move(service), "/org/mpris/MediaPlayer2", "org.mpris.MediaPlayer2.Player"};
  }
  /// Further instances append ".instance123" to the name.
  static std::string source_of(const std::string& name) {
    return name.substr(kPrefix.size(), name.find(".instance", kPrefix.size()) - kPrefix.size());
  }
  static Playback playback_of(const std::string& text) {
    if (text == "Playing") return Playback::PLAYING;
    return text == "Paused" ? Playback::PAUSED : Playback::STOPPED;
  }

  Async<void> scan() {
    const dbus::Value installed = CO_TRY(bus_.call(daemon_, "ListActivatableNames"));
    for (const dbus::Value& name : installed[0].items()) {
      if (name.text().starts_with(kPrefix)) installed_.push_back(source_of(name.text()));
    }
    const dbus::Value running = CO_TRY(bus_.call(daemon_, "ListNames"));
    for (const dbus::Value& name : running[0].items()) {
      if (name.text().starts_with(kPrefix) && !sessions_.contains(name.text())) follow(name.text());
    }
    co_return {};
  }

  void follow(const std::string& name) {
    Session& session = sessions_[name];
    session.player = {source_of(name), name};
    session.inquiry = inquire(&session).then([this, &session](const Status& asked) {
      if (!asked) log().warning(session.player.session, ": ", asked.error());
      session.known = true;
      publish();
    });
  }

  Async<void> inquire(Session* session) {
    const std::string name = session->player.session;
    const dbus::Value owner = CO_TRY(bus_.call(daemon_, "GetNameOwner", {name}));
    const dbus::Object object = player_object(owner[0].text());
    session->changes = bus_.on_properties(object, [this, session](const dbus::Value& changed) {
      const std::string status = changed.find("PlaybackStatus").text();
      if (status.empty()) return;
      session->player.playback = playback_of(status);
      publish();
    });
    const dbus::Value account = CO_TRY(bus_.call(daemon_, "GetConnectionUnixUser", {name}));
    if (const auto uid = account[0].integer()) session->player.uid = static_cast<std::uint32_t>(*uid);
    // A player may take its name before it exports its object.
    for (int attempt = 1;; ++attempt) {
      const Result<dbus::Value> status = CO_AWAIT(bus_.get_property(object, "PlaybackStatus"));
      if (status) session->player.playback = playback_of(status->text());
      if (status || attempt == 10) co_return status ? Status() : status.error();
      CO_TRY(context().sleep(100ms));
    }
  }

  void publish() {
    Players all;
    for (const auto& each : sessions_) {
      if (each.second.known) all.players.push_back(each.second.player);
    }
    for (const std::string& source : installed_) all.players.push_back({source});
    players_.set(std::move(all));
  }

  const Settings settings_ = Settings::read(context());
  const dbus::Object daemon_{"org.freedesktop.DBus", "/org/freedesktop/DBus", "org.freedesktop.DBus"};
  dbus::Connection bus_{context(), settings_.bus};
  Published<Players> players_;
  std::vector<std::string> installed_;
  std::map<std::string, Session> sessions_;
  Handle scan_;
};

}  // namespace carhost::hal::media

CARHOST_PLUGIN(carhost::hal::media::MediaMpris)
