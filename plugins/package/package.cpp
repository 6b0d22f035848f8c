#include "blocker.hpp"

#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/plugin.hpp>

#include <sys/inotify.h>
#include <unistd.h>

namespace carhost::package {

class Package final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const std::string& key : context().store().keys(kPolicyPrefix)) {
      // Blocking without one damaged policy is safer than no blocking.
      if (auto policy = context().store().load<Policy>(key))
        rules_.policies[key.substr(kPolicyPrefix.size())] = std::move(*policy);
    }
    if (inotify_) {
      keep(context().watch_fd(inotify_, CARHOST_READABLE,
                              [this](std::uint32_t /*ready*/) { on_folder_change(); }));
    } else {
      log().warning("changes of the installed apps will go unnoticed: inotify is not available");
    }
    // Only later scans need a thread, so a car whose apps do not change starts none.
    take_catalog(read_catalog(folders(), inotify_));
    blocker_.start();
    keep(user::Proxy(context()).events({.types = {user::EventType::SWITCHING}},
                                       [this](const user::Event& /*event*/) { end_bypasses(); }));
    keep(power::Proxy(context()).watch_policy(
        {{power::Component::DISPLAY}}, [this](const power::PolicyChange& change) {
          if (contains(change.accumulated.off, power::Component::DISPLAY)) end_bypasses();
        }));
    return {};
  }

  std::string on_dump() const override {
    std::string text = cat("apps: ", rules_.catalog.apps.size(), "\nregion: ", rules_.region,
                           "\npolicies: ", rules_.policies.size(), "\nbypasses: ", join(rules_.bypasses));
    for (const Block& block : blocker_.blocks.get().blocks)
      text += cat("\nblocked on ", block.port, ": ", block.app_id, ": ", block.reason);
    return text;
  }

  Async<Activities> list(Caller caller) override {
    Activities all;
    if (caller.has(kQueryAll)) all.faults = rules_.catalog.faults;
    for (const App& app : rules_.catalog.apps) {
      if (!may_query(caller, app.id)) continue;
      for (const EntryPoint& point : app.activities) all.activities.push_back(describe(app, point));
    }
    return all;
  }

  Async<void> changes(Caller /*caller*/, Stream<Empty> stream) override {
    change_watchers_.add(stream);
    return {};
  }

  Async<Activity> resolve(Caller caller, Component component) override {
    const Name name = name_for(component.name);
    const EntryPoint* point = rules_.catalog.find(name);
    if (point != nullptr && may_query(caller, name.app))
      return describe(*rules_.catalog.find(name.app), *point);
    std::vector<std::string> ids;
    for (const App& app : rules_.catalog.apps) {
      if (app.id != name.app && may_query(caller, app.id)) ids.push_back(app.id);
    }
    return not_found("'", component.name, "' is not installed", did_you_mean(name.app, ids));
  }

  Async<Verdict> check(Caller caller, Component component) override {
    const Name name = name_for(component.name);
    return may_query(caller, name.app) ? rules_.judge(name, blocker_.scene()) : hidden();
  }

  Async<Verdict> check_service(Caller caller, Component component) override {
    const std::string app = Name::of(component.name).app;
    return may_query(caller, app) ? rules_.judge_service(app) : hidden();
  }

  Async<Verdict> is_backed_by_safe_activity(Caller /*caller*/, WindowId window) override {
    return blocker_.backing_of(window.id);
  }
  Async<Blocks> blocked(Caller /*caller*/) override { return blocker_.blocks.get(); }
  Async<void> watch_blocked(Caller /*caller*/, Stream<Blocks> stream) override {
    return blocker_.blocks.add(stream);
  }

  Async<void> set_policy(Caller caller, Policy request) override {
    const Handle turn = CO_TRY(policy_changes_.take());
    const std::string client =
        caller.plugin.empty() ? cat("uid ", caller.uid) : cat("plugin ", caller.plugin);
    const Policy policy = CO_TRY(rules_.changed_policy(client, request));
    CO_TRY(context().store().save(cat(kPolicyPrefix, client), policy));
    rules_.policies[client] = policy;
    blocker_.enforce();
    co_return {};
  }

  Async<void> bypass(Caller /*caller*/, Bypass request) override {
    const Name name = name_for(request.name);
    if (request.on && rules_.catalog.find(name) == nullptr)
      return not_found("'", request.name, "' is not installed");
    std::erase(rules_.bypasses, name);
    if (request.on) rules_.bypasses.push_back(name);
    blocker_.enforce();
    return {};
  }

  Async<void> set_region(Caller /*caller*/, Region region) override {
    rules_.region = region.name;
    blocker_.enforce();
    return {};
  }

 private:
  static constexpr std::string_view kPolicyPrefix = "policy/";
  static constexpr std::string_view kQueryAll = "QUERY_ALL_PACKAGES";
  /// A package manager writes many files in a row.
  static constexpr Duration kScanDelay = 100ms;

  static Verdict hidden() { return {false, "it is not installed, or the caller lacks QUERY_ALL_PACKAGES"}; }

  /// A window's app id will do for an app's name.
  Name name_for(const std::string& text) const {
    const Name name = Name::of(text);
    return rules_.catalog.find(name.app) != nullptr ? name : rules_.catalog.match(text).value_or(name);
  }

  bool may_query(const Caller& caller, const std::string& id) const {
    const App* app = rules_.catalog.find(id);
    return caller.has(kQueryAll) || (app != nullptr && app->origin == Origin::SYSTEM);
  }

  Activity describe(const App& app, const EntryPoint& point) const {
    const Name name{app.id, point.name};
    const Verdict verdict = rules_.judge(name, blocker_.scene());
    return {cat(name),
            point.title,
            point.app_id,
            point.command,
            app.folder,
            app.path,
            app.origin == Origin::SYSTEM,
            verdict.optimised,
            verdict.reason};
  }

  void on_folder_change() {
    char events[4096];
    while (::read(inotify_.get(), events, sizeof events) > 0) {
    }
    if (scan_timer_) return;
    scan_timer_ = context().after(kScanDelay, [this] {
      scan_timer_.reset();
      context().spawn(scan());
    });
  }

  std::vector<Folder> folders() const {
    std::vector<Folder> all;
    const auto add = [&all](const std::vector<std::string>& paths, Origin origin) {
      for (const std::string& path : paths) all.push_back({path, origin});
    };
    add(settings_.system_folders, Origin::SYSTEM);
    add(settings_.allowed_install_folders, Origin::ALLOWED_SOURCE);
    add(settings_.other_folders, Origin::OTHER);
    return all;
  }

  Async<void> scan() {
    const Handle turn = CO_TRY(scans_.take());
    Catalog catalog = CO_TRY(context().offload(
        [all = folders(), inotify = inotify_]() -> Result<Catalog> { return read_catalog(all, inotify); }));
    take_catalog(std::move(catalog));
    co_return {};
  }

  void take_catalog(Catalog catalog) {
    if (catalog == rules_.catalog) return;
    for (const std::string& fault : catalog.faults) {
      if (!contains(rules_.catalog.faults, fault)) log().error(fault);
    }
    rules_.catalog = std::move(catalog);
    blocker_.enforce();
    change_watchers_.send(Empty{});
  }

  void end_bypasses() {
    rules_.bypasses.clear();
    blocker_.enforce();
  }

  const Settings settings_ = Settings::read(context());
  Rules rules_{settings_};
  Blocker blocker_{context(), settings_, rules_};
  Fd inotify_{::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
  Broadcast<Empty> change_watchers_;
  Turns scans_;
  Turns policy_changes_;
  Handle scan_timer_;
};

}  // namespace carhost::package

CARHOST_PLUGIN(carhost::package::Package)
