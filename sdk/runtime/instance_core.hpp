#pragma once

#include "runtime/activity.hpp"
#include "runtime/instance.hpp"

namespace carhost::runtime {

/// What an instance shares with the host table that its plugin holds. Work on the pool keeps it alive.
struct Instance::Core : std::enable_shared_from_this<Core>, carhost::Pinned {
  Core(Loop& its_loop, PluginCode its_code, World its_world);
  ~Core();

  bool is_free() const { return !is_busy && mailbox.empty(); }

  /// Runs `call` in the plugin now, and then what arrived meanwhile. Only if `is_free`.
  template <class Call>
  void run(const Call& call) {
    if (outside == nullptr || is_stillborn) return;
    const Activity activity(account);
    is_busy = true;
    call();
    is_busy = false;
    if (!mailbox.empty()) drain();
  }
  /// Runs `call` now if it can, and else later, so `call` must own what it uses.
  template <class Call>
  void enter(Call call) {
    if (is_free()) return run(call);
    if (outside != nullptr) mailbox.emplace_back(std::move(call));
  }
  void drain();
  void wake(std::uint64_t token, const Status& status);
  /// Runs a callback of the world's later, unless the instance has been destroyed by then.
  void report(Callback<void()> callback);
  /// The plugin holds its devices until its work on the pool has ended, so the stop lasts that long.
  void finish_stop();

  Loop& loop;
  const PluginCode code;
  const World world;
  Activity::Account& account;
  const carhost_host host;

  Peer* outside = nullptr;  ///< Null before the start and after the end, when the plugin is not called.
  void* self = nullptr;
  bool is_busy = false;
  bool is_stillborn = false;
  bool has_failed = false;
  bool has_stopped = false;
  int work_in_flight = 0;
  std::deque<Callback<void()>> mailbox;
  Handle drain_later;
  std::unordered_map<std::uint64_t, Handle> sources;  ///< Timers and watches, by token.
  std::string data_dir;
  std::string provider;
};

/// The host's entries for one core.
carhost_host host_table(Instance::Core& core);

}  // namespace carhost::runtime
