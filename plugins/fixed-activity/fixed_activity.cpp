#include "settings.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/fixed_activity.hpp>
#include <carhost/interfaces/package.hpp>
#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

namespace carhost::fixed_activity {

namespace apps = hal::apps;

class FixedActivity final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const Entry& entry : context().handover_as<Entries>().value_or({}).entries) {
      kept_[entry.fixed.port].fixed = entry.fixed;
    }
    keep(apps::follow_scene(context(), [this](const apps::Scene& scene) { take_scene(scene); }));
    keep(user::Proxy(context()).watch([this](const user::Users& users) {
      users_ = users;
      recheck_all();
    }));
    keep(packages_.changes([this](const Empty& /*none*/) { forgive_all(); }));
    keep(power::Proxy(context()).watch([this](const power::StateChange& change) {
      if (change.state == power::State::ON && !change.initial) forgive_all();
    }));
    return {};
  }

  std::string on_handover() override { return to_bytes(entries()); }
  std::string on_dump() const override {
    std::string text = cat("entries: ", kept_.size());
    for (const auto& [port, kept] : kept_)
      text += cat("\ndisplay ", port, ": ", kept.fixed.name, ", launches ", kept.launches);
    return text;
  }

  Async<Started> start(Caller /*caller*/, Fixed request) override {
    if (request.port == apps::kDefaultPort)
      co_return invalid_argument("nothing can be fixed on the default display");
    const package::Activity found = CO_TRY(packages_.resolve({request.name}));
    const apps::Display* display = apps::find_display(scene_, request.port);
    if (display == nullptr) co_return invalid_argument("no display is on port ", request.port);
    if (!is_allowed(request.user)) {
      co_return invalid_argument("user ", request.user,
                                 " is not the system user, the current one or its profile");
    }
    Kept& kept = kept_[request.port];
    const apps::Window* window = window_of(kept);
    if (kept.fixed != request || window == nullptr) {
      // The same app with other arguments has to start anew.
      const bool restarts = window != nullptr && kept.app_id == found.app_id;
      const std::int64_t replaced = restarts ? window->id : 0;
      if (restarts) context().spawn(driver_.close({replaced}));
      kept = {.fixed = request, .app_id = found.app_id, .replaced = replaced};
    }
    recheck(kept);
    co_return Started{display->on};
  }

  Async<void> stop(Caller /*caller*/, Port request) override {
    kept_.erase(request.port);
    return {};
  }

  Async<Entries> list(Caller /*caller*/) override { return entries(); }

 private:
  static constexpr int kMaxLaunches = 5;
  static constexpr Duration kLaunchInterval = 500ms;
  static constexpr Duration kForgetTime = 2min;

  struct Kept {
    Fixed fixed;
    std::string app_id;  ///< Empty until the name has been resolved.
    std::int64_t replaced = 0;
    int launches = 0;
    bool launching = false;
    std::optional<Duration> last_try;
    Handle launch;
    Handle soon;
    Handle later;
  };

  Entries entries() const {
    Entries all;
    for (const auto& [port, kept] : kept_) {
      const apps::Window* window = window_of(kept);
      all.entries.push_back({kept.fixed, window != nullptr && window->visible, kept.launches});
    }
    return all;
  }

  bool is_allowed(std::int32_t id) const {
    const user::User* user = user::find(users_, id);
    return id == user::kSystemUser || (user != nullptr && (user->current || user->parent == users_.current));
  }

  const apps::Window* window_of(const Kept& kept) const {
    const apps::Window* found = nullptr;
    for (const apps::Window& window : scene_.windows) {
      const bool matches = window.app_id == kept.app_id && window.port == kept.fixed.port &&
                           window.id != kept.replaced &&
                           (window.user == kept.fixed.user || window.user == user::kNobody);
      if (matches && (found == nullptr || window.visible)) found = &window;
    }
    return kept.app_id.empty() ? nullptr : found;
  }

  void take_scene(const apps::Scene& scene) {
    const apps::Scene before = std::exchange(scene_, scene);
    const auto appeared = [&](std::int32_t port) {
      return apps::find_display(before, port) == nullptr && apps::find_display(scene, port) != nullptr;
    };
    for (const auto& each : settings_.fixed) {
      const auto port = static_cast<std::int32_t>(each.port);
      if (appeared(port) && !kept_.contains(port)) kept_[port].fixed = {each.name, port};
    }
    // Entries outlive a compositor that restarts, but not their display.
    std::erase_if(kept_, [&](const auto& entry) {
      return scene.connected && apps::find_display(before, entry.first) != nullptr &&
             apps::find_display(scene, entry.first) == nullptr;
    });
    if (scene.connected && !before.connected) return forgive_all();
    recheck_all();
  }

  void forgive_all() {
    for (auto& [port, kept] : kept_) {
      kept.launches = 0;
      kept.last_try.reset();
    }
    recheck_all();
  }

  void recheck_all() {
    for (auto entry = kept_.begin(); entry != kept_.end();) {
      Kept& kept = entry->second;
      if (users_.users.empty() || is_allowed(kept.fixed.user)) {
        recheck(kept);
        ++entry;
        continue;
      }
      // The activity service may have closed it already.
      if (const apps::Window* window = window_of(kept))
        context().spawn(driver_.close({window->id}), ignore_outcome);
      context().spawn(show_blank(entry->first));
      entry = kept_.erase(entry);
    }
  }

  void recheck(Kept& kept) {
    const std::int32_t port = kept.fixed.port;
    const apps::Display* display = apps::find_display(scene_, port);
    if (display == nullptr || !display->on || kept.launching) return;
    const Duration waited = kept.last_try ? context().now() - *kept.last_try : Duration::max();
    const apps::Window* window = window_of(kept);
    if (window != nullptr && window->visible) {
      if (waited >= kForgetTime) kept.launches = 0;
      return close_blank(port);
    }
    // A slow start is no crash, and blocking has the last word.
    if (waited < kLaunchInterval || apps::is_starting(scene_, kept.app_id, port)) return;
    if (window != nullptr ? window->covered : kept.launches >= kMaxLaunches) return;

    kept.last_try = context().now();
    kept.soon = context().after(kLaunchInterval, [this] { recheck_all(); });
    kept.later = context().after(kForgetTime, [this] { recheck_all(); });
    if (window != nullptr) return context().spawn(driver_.place({window->id, port}));
    kept.launching = true;
    kept.launch = launch(&kept).then([this, entry = &kept](const Status& status) {
      entry->launching = false;
      if (!status) log().warning("cannot launch ", entry->fixed.name, ": ", status.error());
      if (entry->launches == kMaxLaunches)
        log().warning(entry->fixed.name, " has had its last launch in a row");
      recheck(*entry);
    });
  }

  /// It is cancelled with its entry.
  Async<void> launch(Kept* kept) {
    const auto found = CO_AWAIT(packages_.resolve({kept->fixed.name}));
    if (found) kept->app_id = found->app_id;
    if (window_of(*kept) != nullptr) co_return {};
    ++kept->launches;
    if (!found) co_return found.error();
    const Fixed fixed = kept->fixed;
    co_return CO_AWAIT(activities_.launch({fixed.name, fixed.port, fixed.user, fixed.arguments}));
  }

  Async<void> show_blank(std::int32_t port) {
    if (!settings_.blank_activity.empty()) {
      const Status shown = CO_AWAIT(activities_.launch({settings_.blank_activity, port, user::kSystemUser}));
      if (shown) co_return {};
      log().warning("blank_activity: ", shown.error());
    }
    co_return CO_AWAIT(driver_.launch({apps::kBlankAppId, port}));
  }

  void close_blank(std::int32_t port) {
    for (const apps::Window& window : scene_.windows) {
      if (window.app_id != apps::kBlankAppId || window.port != port) continue;
      context().spawn(driver_.close({window.id}), ignore_outcome);
    }
  }

  const Settings settings_ = Settings::read(context());
  apps::Proxy driver_{context()};
  activity::Proxy activities_{context()};
  package::Proxy packages_{context()};
  apps::Scene scene_;
  user::Users users_;
  std::map<std::int32_t, Kept> kept_;  ///< By port.
};

}  // namespace carhost::fixed_activity

CARHOST_PLUGIN(carhost::fixed_activity::FixedActivity)
