// The test kit: a plugin's real library, behind the host's real routing and permission checks, against fake
// neighbours, on a virtual clock. It belongs to the test's thread.
#pragma once

#include <carhost/plugin.hpp>
#include <carhost/testing/support.hpp>

namespace carhost::testing {

/// The folder of the plugin under test, which `carhost_add_plugin(... TESTS ...)` supplies. Otherwise empty.
const char* plugin_under_test();

/// Where a function takes a plugin's id, an empty one means the plugin under test.
class Rig : Pinned {
 public:
  explicit Rig(std::string plugin_folder = plugin_under_test());
  /// Stops the plugins in reverse order.
  ~Rig();

  /// Starts a fake neighbour: a `Plugin<Providers...>` made from a `Context&` and the arguments. It may call
  /// any interface. The rig owns it until it is stopped; an earlier one of that id is replaced. Throws if it
  /// fails.
  template <class Fake, class... Arguments>
  Fake& add(const std::string& id, Arguments... arguments) {
    Fake* made = nullptr;
    start_fake(id, Fake::binary_schemas(), [&](Context& context) {
      auto fake = std::make_unique<Fake>(context, std::move(arguments)...);
      made = fake.get();
      return fake;
    });
    return *made;
  }

  /// Starts the plugin under test, or starts it again with its store kept. `settings` is the TOML that a
  /// manifest would have under [config.ID]. Fails as the host would: for bad settings, or a start that fails
  /// or hangs.
  Status start(const std::string& settings = {});
  /// The same for another real plugin: a folder, or the id of one that was built beside the plugin under
  /// test.
  Status start_plugin(const std::string& id_or_folder, const std::string& settings = {});
  /// Tells every plugin that start-up is complete.
  void complete_startup();
  /// Replaces a real plugin by a new instance of itself, with a handover, as a swap does.
  Status swap(const std::string& id = {});
  /// Stops a plugin in order. Its clients' streams are interrupted, and open again at its next start.
  void stop(const std::string& id = {});
  /// Ends a plugin without `on_stop`, as if its process had died.
  void crash(const std::string& id = {});
  /// Success while the plugin runs; else why it does not.
  Status health(const std::string& id = {}) const;

  /// A new app, with permission names between spaces, or "*". The rig owns it.
  Bus& client(const std::string& permissions = "*", std::uint32_t uid = 1000);
  /// A new caller that is a plugin, and so reaches HALs and internal interfaces too.
  Bus& neighbour();
  /// Cuts a client off, as if its process had died.
  void disconnect(Bus& client);
  /// Changes what a client holds, as a reloaded manifest does.
  void regrant(Bus& client, const std::string& permissions);

  /// Runs all that is due now, offloaded work and ready descriptors included.
  void settle();
  /// Moves the clock, and runs each timer at its time.
  void advance(Duration time);
  /// Moves the clock only as far as the result needs. Fails with TIMED_OUT after a virtual hour.
  template <class T>
  Result<T> wait(Async<T> work) {
    if (!advance_until([&] { return work.ready(); }, 1h))
      return make_error(Code::TIMED_OUT, "it never finished");
    return work.take();
  }
  /// Moves the clock from timer to timer until the condition holds. False if `limit` passes first.
  bool advance_until(const Callback<bool()>& condition, Duration limit);
  /// Waits in real time for descriptors and threads, with the clock still. False after ten real seconds.
  bool await_io(const Callback<bool()>& condition);
  Duration now() const;
  void set_wall_time(Duration since_1970);

  std::string dump(const std::string& id = {});
  /// What all plugins have logged, as lines like "warning night: text".
  const std::string& log() const;
  /// What is on the plugin's virtual disk. Change it only while the plugin is stopped.
  std::map<std::string, std::string, std::less<>>& stored(const std::string& id = {});
  /// Makes every commit fail, as on a full disk.
  void fail_commits(bool fail);

 private:
  struct Parts;
  void start_fake(const std::string& id, const std::vector<std::string_view>& schemas,
                  const detail::PluginFactory& factory);

  std::unique_ptr<Parts> parts_;
};

}  // namespace carhost::testing
