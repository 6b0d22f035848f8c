#pragma once

#include <carhost/context.hpp>
#include <carhost/interfaces/hal.bluetooth.hpp>

namespace carhost::bluetooth {

/// Borrowed from the adapter; null if it is not bonded.
const Device* find_device(const Adapter& adapter, const std::string& address);

/// Profiles that clients keep disconnected. Each is stored before it is forbidden, so a crash leaves none
/// behind.
class Inhibits : Pinned {
 public:
  /// It borrows the adapter's state.
  Inhibits(Context& context, const Adapter& adapter) : context_(context), adapter_(adapter) {}

  void add(DeviceProfile what, Stream<Empty> stream);
  void release_all(const Error& why);
  /// Call it when the adapter has changed.
  void review() { context_.spawn(reconcile()); }

 private:
  struct Hold {
    DeviceProfile what;
    Stream<Empty> stream;
    bool confirmed = false;
  };

  Async<void> reconcile();
  Async<void> enforce(DeviceProfile what);
  Async<void> undo(std::string key);

  Context& context_;
  const Adapter& adapter_;
  std::map<std::uint64_t, Hold> holds_;
  /// The holders of a predecessor get a moment to come back.
  Duration undo_from_ = context_.now() + 1s;
  Turns turns_;
  Handle retry_;
};

}  // namespace carhost::bluetooth
