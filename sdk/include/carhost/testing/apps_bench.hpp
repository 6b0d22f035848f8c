// The real user, package and activity services on the simulated compositor, for the tests of plugins that
// build on them. Make the test depend on the plugins that it starts. It belongs to the test's thread.
#pragma once

#include <carhost/interfaces/apps_sim.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::testing {

/// The one method of "uxrestriction" that other plugins call. Port 0 is the driver's; port 1 is a
/// passenger's, and never restricted; no other has a mapping.
struct FakeRestrictions {
  static constexpr std::string_view kInterface = uxrestriction::Provider::kInterface;
  static std::string_view binary_schema() { return uxrestriction::Provider::binary_schema(); }
  bool dispatch(const Incoming& incoming) {
    using namespace uxrestriction;
    if (incoming.method() != "watch") return false;
    incoming.open<Display, Restrictions>(
        [this](const Caller&, const Display& display, Stream<Restrictions> stream) {
          const std::int32_t port = display.port.value_or(0);
          Published<Restrictions>& others = port == 1 ? passenger : unmapped;
          return Async<void>((port == 0 ? driver : others).add(std::move(stream)));
        });
    return true;
  }

  Published<uxrestriction::Restrictions> driver{{false, 0}};
  Published<uxrestriction::Restrictions> passenger{{false, 0}};
  Published<uxrestriction::Restrictions> unmapped{{.unmapped = true}};
};

/// Its functions throw if a service refuses. The first user is 10.
class AppsBench : Pinned {
 public:
  explicit AppsBench(Rig& rig) : rig_(rig) {}

  /// Starts them in order; package reads this bench's folders.
  void start_plugins(const std::vector<std::string>& ids) {
    for (const std::string& id : ids)
      rig_.start_plugin(id, id == "package" ? package_settings() : "").value();
    rig_.settle();
  }
  std::string package_settings() const {
    return cat("system_folders = ['", folder / "system", "']\nother_folders = ['", folder / "other",
               "']\nallowed_install_folders = ['", folder / "store", "']\n");
  }
  /// Writes the desktop entry "system/ID", "store/ID" or "other/ID".
  void install(const std::string& name, const std::string& more = {}) const {
    folder.write(name + ".desktop",
                 "[Desktop Entry]\nType=Application\nName=App\nExec=/bin/app --go\n" + more);
  }

  void drive(bool moving) {
    restrictions_.driver.set({moving, moving ? 255U : 0U});
    rig_.settle();
  }

  template <class T>
  T call(Async<T> work) {
    Result<T> result = rig_.wait(std::move(work));
    rig_.settle();
    return std::move(result).value();
  }
  std::int32_t add_user(const user::CreateRequest& request) { return call(users.create(request)).user.id; }
  std::int64_t open(const std::string& app_id, std::int32_t port = 0, std::int32_t pid = 0) {
    return call(sim.open_window({app_id, port, pid})).id;
  }
  std::vector<hal::apps::Launch> launches() { return call(sim.launches()).launches; }
  /// The app ids on a display, the oldest first: "[covered] (hidden) visible".
  std::string screen(std::int32_t port = 0) {
    rig_.settle();
    std::vector<std::string> names;
    for (const hal::apps::Window& window : call(sim.scene()).windows) {
      const std::string shown = window.visible ? window.app_id : cat('(', window.app_id, ')');
      if (window.port == port) names.push_back(window.covered ? cat('[', window.app_id, ']') : shown);
    }
    return join(names, " ");
  }
  void kill_newest_window() { call(sim.kill_window({call(sim.scene()).windows.back().id})); }

 private:
  Rig& rig_;
  FakeRestrictions& restrictions_ = rig_.add<Plugin<FakeRestrictions>>("uxrestriction");

 public:
  TempDir folder;
  apps_sim::Proxy sim{rig_.client()};
  user::Proxy users{rig_.client()};
};

}  // namespace carhost::testing
