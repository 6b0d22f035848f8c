// Each display is a stack, of which the top window that is not covered is visible.
#include "settings.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/apps_sim.hpp>
#include <carhost/plugin.hpp>

#include <algorithm>

namespace carhost::apps_sim {

namespace apps = hal::apps;

class AppsSim final : public Plugin<apps::Provider, Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const std::string& id : settings_.displays) {
      const auto port = static_cast<std::int32_t>(displays_.size());
      displays_[port] = {port, id};
    }
    show();
    return {};
  }

  Async<void> watch(Caller /*caller*/, Stream<apps::Scene> stream) override { return scene_.add(stream); }
  Async<void> cover(Caller /*caller*/, apps::Covers covers) override {
    return rules_.cover(std::move(covers));
  }
  Async<void> guard(Caller /*caller*/, Stream<Empty> stream) override { return rules_.guard(stream); }
  Async<void> close(Caller caller, apps::WindowId window) override {
    return kill_window(std::move(caller), window);
  }

  Async<void> launch(Caller /*caller*/, apps::Launch request) override {
    CARHOST_TRY(require_display(request.port));
    if (launches_.launches.size() == kKeptLaunches) launches_.launches.erase(launches_.launches.begin());
    launches_.launches.push_back(request);
    const auto habit = habits_.find(request.app_id);
    if (habit == habits_.end()) {
      add_window({request.app_id, request.port}, request.user);
    } else if (habit->second == Habit::HANGS) {
      starting_.push_back({request.app_id, request.port, request.user});
      show();
    }
    return {};
  }

  Async<void> place(Caller /*caller*/, apps::Placement request) override {
    CARHOST_TRY(require_display(request.port));
    const auto found = std::ranges::find(stack_, request.id, &apps::Window::id);
    if (found == stack_.end()) return not_found("there is no window ", request.id);
    found->port = request.port;
    std::rotate(stack_.begin(), found, found + 1);
    show();
    return {};
  }

  Async<apps::Scene> scene(Caller /*caller*/) override { return scene_.get(); }
  Async<Launches> launches(Caller /*caller*/) override { return launches_; }

  Async<apps::WindowId> open_window(Caller /*caller*/, NewWindow request) override {
    CARHOST_TRY(require_display(request.port));
    return apps::WindowId{add_window(request, apps::Window{}.user)};
  }

  Async<void> kill_window(Caller /*caller*/, apps::WindowId request) override {
    if (std::erase_if(stack_, [&](const apps::Window& each) { return each.id == request.id; }) == 0) {
      return not_found("there is no window ", request.id);
    }
    show();
    return {};
  }

  Async<void> plug(Caller /*caller*/, Plug request) override {
    if (request.port < 0 || request.port > 255) return invalid_argument("a port is 0 to 255");
    const auto index = static_cast<std::size_t>(request.port);
    displays_[request.port] = {
        request.port, index < settings_.displays.size() ? settings_.displays[index] : cat("port-", index),
        request.on};
    if (!request.connected) {
      displays_.erase(request.port);
      std::erase_if(stack_, [&](const apps::Window& each) { return each.port == request.port; });
    }
    show();
    return {};
  }

  Async<void> behave(Caller /*caller*/, Behaviour request) override {
    habits_[request.app_id] = request.habit;
    if (request.habit == Habit::OPENS) habits_.erase(request.app_id);
    std::erase_if(starting_, [&](const apps::Starting& each) { return each.app_id == request.app_id; });
    show();
    return {};
  }

 private:
  static constexpr std::size_t kKeptLaunches = 100;
  /// Above any real process id.
  static constexpr std::int32_t kFirstPid = 5'000'000;

  Status require_display(std::int32_t port) const {
    return displays_.contains(port) ? Status() : not_found("no display is on port ", port);
  }

  std::int64_t add_window(const NewWindow& request, std::int32_t user) {
    const std::int32_t id = next_id_++;
    stack_.insert(stack_.begin(), {id, request.app_id, request.app_id, request.port,
                                   request.pid != 0 ? request.pid : kFirstPid + id, 1000, user});
    show();
    return id;
  }

  void show() {
    apps::Scene scene{.connected = true, .starting = starting_};
    for (const auto& [port, display] : displays_) scene.displays.push_back(display);
    std::vector<std::int32_t> filled;
    for (apps::Window& window : stack_) {
      window.covered = rules_.wants_covered(window);
      window.visible = !window.covered && !contains(filled, window.port);
      window.focused = window.visible && filled.empty();
      if (window.visible) filled.push_back(window.port);
    }
    scene.windows = stack_;
    std::ranges::sort(scene.windows, {}, &apps::Window::id);
    scene_.set(std::move(scene));
  }

  const Settings settings_ = Settings::read(context());
  std::map<std::int32_t, apps::Display> displays_;
  std::vector<apps::Window> stack_;  ///< The top first.
  std::vector<apps::Starting> starting_;
  std::map<std::string, Habit> habits_;
  Launches launches_;
  std::int32_t next_id_ = 1;
  apps::CoverRules rules_{context(), [this] { show(); }};
  Published<apps::Scene> scene_;
};

}  // namespace carhost::apps_sim

CARHOST_PLUGIN(carhost::apps_sim::AppsSim)
