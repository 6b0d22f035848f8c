#include "settings.hpp"

#include <carhost/interfaces/bluetooth.hpp>
#include <carhost/interfaces/hal.network.hpp>
#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/projection.hpp>
#include <carhost/plugin.hpp>

#include <sys/random.h>

#include <array>

namespace carhost::projection {

Result<hal::network::Hotspot> new_credentials() {
  std::array<std::uint8_t, 27> random{};
  if (::getrandom(random.data(), random.size(), GRND_NONBLOCK) != std::ssize(random))
    return errno_error("no random numbers");
  const auto digits = [&](std::size_t at) { return hex(random.at(at), 2).substr(2); };
  hal::network::Hotspot hotspot{"car-" + digits(0) + digits(1)};
  hotspot.bssid = "02";  // locally administered
  for (std::size_t i = 2; i < 7; ++i) hotspot.bssid += ':' + digits(i);
  for (std::size_t i = 7; i < random.size(); ++i)
    hotspot.passphrase += "abcdefghijkmnpqrstuvwxyz23456789"[random.at(i) % 32];
  return hotspot;
}

class ProjectionService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    inherited_ = context().handover_as<hal::network::Hotspot>().value_or({});
    return {};
  }
  std::string on_handover() override {
    return to_bytes(holders_.empty() ? hal::network::Hotspot() : credentials_);
  }

  Async<void> report(Caller caller, AppStatus status, Stream<Empty> stream) override {
    if (status.app.empty() || !is_known(status.state))
      return invalid_argument("a status needs an app and a known state");
    if (const auto known = apps_.find(status.app); known != apps_.end() && known->second.uid != caller.uid)
      return make_error(Code::NOT_PERMITTED, "uid ", known->second.uid, " reports as ", status.app);
    const bool is_active =
        status.state == State::ACTIVE_FOREGROUND || status.state == State::ACTIVE_BACKGROUND;
    if (is_active || status.app == now_.app ||
        (status.state == State::READY_TO_PROJECT && now_.state == State::INACTIVE))
      now_ = {status.state, status.app};
    stream.on_close([this, app = status.app, id = stream.id()] {
      if (!apps_.contains(app) || apps_.at(app).stream.id() != id) return;
      apps_.erase(app);
      if (now_.app == app) now_ = {};
      publish();
    });
    apps_.insert_or_assign(status.app, App{caller.uid, status, std::move(stream)});
    publish();
    return {};
  }
  Async<Projection> get(Caller) override { return now_; }
  Async<void> watch(Caller, Stream<Projection> stream) override {
    stream.send(now_);
    watchers_.add(std::move(stream));
    return {};
  }

  Async<void> handle_keys(Caller, input::PhoneKeys request, Stream<input::PhoneKeyEvent> stream) override {
    for (const input::PhoneKey key : request.keys) {
      if (!is_known(key)) return invalid_argument("unknown key event ", key);
    }
    key_handlers_.add(stream, std::move(request.keys), [this] { ask_for_keys(); });
    ask_for_keys();
    return {};
  }

  Async<void> hold_access_point(Caller, Stream<AccessPoint> stream) override {
    if (holders_.empty()) CARHOST_TRY(start_access_point());
    if (access_point_) stream.send(*access_point_);
    stream.on_close([this, id = stream.id()] {
      std::erase_if(holders_, [id](const auto& each) { return each.id() == id; });
      if (holders_.empty()) stop_access_point({});
    });
    holders_.push_back(std::move(stream));
    return {};
  }
  Async<void> reset_access_point(Caller) override { return context().store().erase(kCredentials); }

  Async<void> inhibit(Caller, bluetooth::DeviceProfile request, Stream<Empty> stream) override {
    StreamOptions options;
    options.on_end = [this, id = stream.id()](const Status& why) { inhibits_.finish(id, why); };
    const auto pass_on = [stream](const Empty& held) { stream.send(held); };
    inhibits_.add(stream, bluetooth::Proxy(context()).inhibit(request, pass_on, options));
    return {};
  }

 private:
  static constexpr const char* kCredentials = "access_point";

  struct App {
    std::uint32_t uid;
    AppStatus status;
    Stream<Empty> stream;
  };

  void publish() {
    now_.statuses.clear();
    for (const auto& each : apps_) now_.statuses.push_back(each.second.status);
    watchers_.send(now_);
  }

  void ask_for_keys() {
    input::PhoneKeys all;
    for (const auto& each : key_handlers_)
      all.keys.insert(all.keys.end(), each.data.begin(), each.data.end());
    if (all.keys.empty()) return keys_.reset();
    keys_ = input::Proxy(context()).handle_phone_keys(all, [this](const input::PhoneKeyEvent& event) {
      for (const auto& each : key_handlers_) {
        if (contains(each.data, event.key)) each.stream.send(event);
      }
    });
  }

  Status start_access_point() {
    if (context().providers("hal.network").empty()) return unavailable("the car has no network driver");
    credentials_ = std::exchange(inherited_, {});
    if (credentials_.ssid.empty() && settings_.stable_credentials)
      credentials_ = context().store().load<hal::network::Hotspot>(kCredentials).value_or({});
    if (credentials_.ssid.empty()) {
      credentials_ = CARHOST_TRY(new_credentials());
      if (settings_.stable_credentials) context().spawn(context().store().save(kCredentials, credentials_));
    }
    credentials_.share_internet = settings_.share_internet;
    StreamOptions options;
    options.on_interrupted = [this] { access_point_.reset(); };
    options.on_end = [this](const Status& why) { stop_access_point(why); };
    hotspot_ = hal::network::Proxy(context()).run_hotspot(
        credentials_,
        [this](const hal::network::HotspotState& state) {
          if (!state.active) return access_point_.reset();
          access_point_ = {credentials_.ssid, credentials_.passphrase, credentials_.bssid, state.device};
          for (const auto& holder : holders_) holder.send(*access_point_);
        },
        options);
    return {};
  }

  void stop_access_point(const Status& why) {
    for (const auto& holder : std::exchange(holders_, {})) holder.end(why);
    access_point_.reset();
    hotspot_.reset();
  }

  const Settings settings_ = Settings::read(context());
  std::map<std::string, App> apps_;
  Projection now_;
  Broadcast<Projection> watchers_;
  StreamTable<input::PhoneKeyEvent, std::vector<input::PhoneKey>> key_handlers_;
  StreamTable<Empty, Handle> inhibits_;
  hal::network::Hotspot credentials_;
  hal::network::Hotspot inherited_;
  std::optional<AccessPoint> access_point_;
  std::vector<Stream<AccessPoint>> holders_;
  Handle keys_;
  Handle hotspot_;
};

}  // namespace carhost::projection

CARHOST_PLUGIN(carhost::projection::ProjectionService)
