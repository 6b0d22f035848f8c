#include "task_table.hpp"

#include <carhost/apps.hpp>
#include <carhost/interfaces/package.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

namespace carhost::activity {

namespace apps = hal::apps;

class ActivityService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    keep(apps::follow_scene(context(), [this](const apps::Scene& scene) { take_scene(scene); }));
    keep(user::Proxy(context()).watch([this](const user::Users& users) {
      users_ = users;
      close_orphans();
    }));
    return {};
  }

  std::string on_dump() const override {
    return cat("tasks: ", table_.tasks.get().tasks.size(), "\nmonitors: ", monitors_.size(),
               "\npins: ", pins_.size());
  }

  Async<Tasks> tasks(Caller /*caller*/, TaskQuery query) override {
    Tasks found = table_.tasks.get();
    std::erase_if(found.tasks, [&query](const Task& task) {
      return !(task.visible || query.all) || (query.port >= 0 && task.port != query.port);
    });
    return found;
  }

  Async<void> watch(Caller /*caller*/, Stream<Tasks> stream) override { return table_.tasks.add(stream); }
  Async<Foreground> is_foreground(Caller /*caller*/, Process process) override {
    return Foreground{table_.is_foreground(process)};
  }

  Async<void> launches(Caller /*caller*/, Stream<Task> stream) override {
    table_.launches.add(stream);
    return {};
  }

  Async<void> processes(Caller /*caller*/, Stream<ProcessEvent> stream) override {
    table_.processes.add(stream);
    return {};
  }

  Async<void> launch(Caller /*caller*/, Launch request) override { return start(std::move(request)); }
  Async<void> close(Caller /*caller*/, TaskId task) override { return driver_.close({task.id}); }

  Async<void> restart(Caller /*caller*/, TaskId request) override {
    if (table_.find(request.id) == nullptr) co_return {};
    const Task task = *table_.find(request.id);
    // Asked first, so that a window that cannot be started again is not closed.
    const package::Activity found =
        CO_TRY(packages_.resolve({task.activity.empty() ? task.app_id : task.activity}));
    if (found.command.empty()) co_return invalid_argument(found.path, " has no Exec");
    const Promise<void> gone;
    closing_.emplace(task.id, gone);
    CO_TRY(driver_.close({task.id}));
    const Status closed = CO_AWAIT(context().within(kCloseTime, gone.async()));
    if (!closed) co_return closed.error().within("the window did not close");
    Launch again{found.name, task.port};
    if (task.user != user::kNobody) again.user = task.user;
    co_return CO_AWAIT(start(again));
  }

  Async<void> pin(Caller caller, Pin request) override {
    if (const user::User* tied = user::tied_to(users_, caller); tied != nullptr && !tied->current) {
      co_return Error{Code::NOT_PERMITTED, "only the system user and the current user may pin", kInvalidUser};
    }
    const package::Activity found = CO_TRY(packages_.resolve({request.name}));
    if (request.port < 0) {
      pins_.erase(found.name);
      co_return {};
    }
    CO_TRY(require_display(request.port));
    pins_[found.name] = request.port;
    co_return {};
  }

  Async<void> monitor(Caller caller, Stream<Empty> stream) override {
    monitors_.add(stream, caller.connection, [this] { mirror_scene(); });
    table_.replace({});
    return {};
  }

  Async<void> report(Caller caller, Report report) override {
    if (!monitors_.empty() && monitors_.newest()->data == caller.connection) table_.apply(report);
    return {};
  }

 private:
  static constexpr std::int32_t kInvalidUser = -2;
  static constexpr Duration kCloseTime = 3s;

  Status require_display(std::int32_t port) const {
    if (!scene_.connected) return unavailable("no compositor is connected");
    return apps::find_display(scene_, port) != nullptr ? Status() : not_found("no display is on port ", port);
  }

  bool is_running(std::int32_t id) const {
    const user::User* user = user::find(users_, id);
    return user != nullptr && user->state != user::RunState::STOPPED;
  }

  Async<void> start(Launch request) {
    const package::Activity found = CO_TRY(packages_.resolve({request.name}));
    if (found.command.empty()) co_return invalid_argument(found.path, " has no Exec");
    apps::Launch launch{found.app_id,
                        request.port.value_or(apps::kDefaultPort),
                        request.user.value_or(users_.current),
                        found.command,
                        {},
                        found.folder};
    if (pins_.contains(found.name)) launch.port = pins_[found.name];
    CO_TRY(require_display(launch.port));
    if (launch.user != user::kSystemUser) {
      if (!is_running(launch.user)) co_return invalid_argument("user ", launch.user, " is not running");
      if (user::find(users_, launch.user)->state == user::RunState::LOCKED)
        co_return unavailable("user ", launch.user, " is locked");
    }
    if (request.arguments.empty()) {
      if (contains(scene_.starting, apps::Starting{launch.app_id, launch.port, launch.user})) co_return {};
      if (const apps::Window* window = window_of(launch, found.name))
        co_return CO_AWAIT(driver_.place({window->id, launch.port}));
    }
    launch.command.insert(launch.command.end(), request.arguments.begin(), request.arguments.end());
    launch.environment = {cat("CARHOST_USER=", launch.user), cat("CARHOST_DISPLAY=", launch.port)};
    last_launched_[launch.app_id] = found.name;
    co_return CO_AWAIT(driver_.launch(launch));
  }

  const apps::Window* window_of(const apps::Launch& launch, const std::string& activity) const {
    for (const apps::Window& window : scene_.windows) {
      const std::string& known_as = activities_.at(window.id);
      if (window.app_id == launch.app_id && window.port == launch.port &&
          (known_as.empty() || known_as == activity) &&
          (window.user == launch.user || window.user == user::kNobody)) {
        return &window;
      }
    }
    return nullptr;
  }

  void take_scene(const apps::Scene& scene) {
    scene_ = scene;
    const auto is_gone = [this](const auto& entry) {
      return apps::find_window(scene_, entry.first) == nullptr;
    };
    std::erase_if(activities_, is_gone);
    for (const apps::Window& window : scene_.windows) {
      const auto launched = last_launched_.find(window.app_id);
      const bool ours = window.user != user::kNobody && launched != last_launched_.end();
      activities_.try_emplace(window.id, ours ? launched->second : "");
    }
    mirror_scene();
    close_orphans();
    for (const auto& entry : std::exchange(closing_, {})) {
      if (is_gone(entry)) entry.second.resolve({});
      if (entry.second.wanted()) closing_.insert(entry);
    }
  }

  void mirror_scene() {
    if (!monitors_.empty()) return;
    std::vector<Task> all;
    all.reserve(scene_.windows.size());
    for (const apps::Window& each : scene_.windows) {
      all.push_back({each.id, each.app_id, each.title, each.port, each.pid, each.uid, each.user, each.visible,
                     each.focused, each.covered, activities_[each.id]});
    }
    table_.replace(all);
  }

  /// The next user must not find the windows of one who has stopped.
  void close_orphans() {
    std::set<std::int64_t> orphans;
    for (const apps::Window& window : scene_.windows) {
      if (users_.users.empty() || window.user == user::kNobody || is_running(window.user)) continue;
      orphans.insert(window.id);
      if (!orphans_.contains(window.id)) context().spawn(driver_.close({window.id}));
    }
    orphans_ = std::move(orphans);
  }

  apps::Proxy driver_{context()};
  package::Proxy packages_{context()};
  apps::Scene scene_;
  user::Users users_;
  TaskTable table_;
  std::map<std::string, std::int32_t> pins_;
  std::map<std::string, std::string> last_launched_;  ///< The activity, by app id.
  std::map<std::int64_t, std::string> activities_;    ///< By window.
  std::multimap<std::int64_t, Promise<void>> closing_;
  std::set<std::int64_t> orphans_;
  StreamTable<Empty, std::uint64_t> monitors_;  ///< With the connection of each.
};

}  // namespace carhost::activity

CARHOST_PLUGIN(carhost::activity::ActivityService)
