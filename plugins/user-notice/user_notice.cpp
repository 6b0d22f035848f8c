#include "settings.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/package.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/user_notice.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

namespace carhost::user_notice {

namespace apps = hal::apps;

class UserNotice final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (settings_.notice_activity.empty()) return {};
    keep(apps::follow_scene(context(), [this](const apps::Scene& scene) {
      scene_ = scene;
      update();
    }));
    keep(power::Proxy(context()).watch([this](const power::StateChange& change) {
      if (change.state == power::State::SHUTDOWN_PREPARE) withdraw();
      due_ = change.state == power::State::ON || (due_ && change.state != power::State::SHUTDOWN_PREPARE);
      update();
    }));
    keep(power::Proxy(context()).watch_displays([this](const power::DisplayList& list) {
      for (const power::Display& display : list.displays) {
        if (display.main) backlight_on_ = display.on;
      }
      update();
    }));
    return {};
  }

  Async<State> get(Caller /*caller*/) override { return state_; }

  Async<void> dismiss(Caller /*caller*/) override {
    state_.showing = false;
    launch_.reset();
    update();
    return {};
  }

  Async<void> set_enabled(Caller /*caller*/, Choice choice) override {
    return choice.enabled ? kept_.erase(choice.user, kDisabled) : kept_.put(choice.user, kDisabled, "1");
  }

  Async<void> ignore(Caller /*caller*/, Ignored request) override {
    ignored_ = request.user;
    return {};
  }

 private:
  static constexpr const char* kDisabled = "disabled";

  void withdraw() {
    state_ = {};
    launch_.reset();
  }

  void update() {
    const apps::Display* display = apps::find_display(scene_, apps::kDefaultPort);
    const bool lit = backlight_on_ && display != nullptr && display->on;
    const bool switched = std::exchange(user_, kept_.current()) != kept_.current();
    if (std::exchange(lit_, lit) != lit || switched) {
      withdraw();
      due_ = true;
    }
    const bool alive = tend_windows() || apps::is_starting(scene_, app_id_, apps::kDefaultPort);
    if (state_.showing && launched_ && !alive) withdraw();

    const user::User* user = user::find(kept_.users(), user_);
    if (!due_ || !lit || user == nullptr || user->state != user::RunState::UNLOCKED) return;
    // A window that is still closing would be taken for the new one.
    if (!state_.showing && alive) return;
    due_ = false;
    if (state_.shown || user_ == ignored_ || kept_.get(user_, kDisabled)) return;
    state_ = {true, true};
    launched_ = false;
    launch_ = launch().then([this](const Status& status) {
      launched_ = true;
      if (!status) log().warning("cannot show the notice: ", status.error());
      update();
    });
  }

  /// Closes the notice's windows unless it is showing, and tells whether there are any.
  bool tend_windows() {
    bool any = false;
    for (const apps::Window& window : scene_.windows) {
      if (app_id_.empty() || window.app_id != app_id_) continue;
      any = true;
      if (state_.showing || std::exchange(closed_, window.id) == window.id) continue;
      context().spawn(apps::Proxy(context()).close({window.id}), ignore_outcome);
    }
    return any;
  }

  Async<void> launch() {
    app_id_ = CO_TRY(package::Proxy(context()).resolve({settings_.notice_activity})).app_id;
    co_return CO_AWAIT(
        activity::Proxy(context()).launch({settings_.notice_activity, apps::kDefaultPort, user_}));
  }

  const Settings settings_ = Settings::read(context());
  user::UserSettings kept_{context(), [this] { update(); }};
  apps::Scene scene_;
  State state_;
  std::string app_id_;
  std::int32_t user_ = user::kNobody;
  std::int32_t ignored_ = user::kNobody;
  std::int64_t closed_ = 0;
  bool backlight_on_ = true;
  bool lit_ = false;
  bool due_ = false;  ///< A switch, power ON or a screen that came on has yet to be acted upon.
  bool launched_ = false;
  Handle launch_;
};

}  // namespace carhost::user_notice

CARHOST_PLUGIN(carhost::user_notice::UserNotice)
