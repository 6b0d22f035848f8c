#pragma once

#include <carhost/fd.hpp>
#include <carhost/handle.hpp>

namespace carhost::client {

/// One lasting descriptor for an app's own loop, readable when a socket or a deadline needs attention.
class Waiter {
 public:
  /// Throws `std::system_error` if the process has no descriptors left.
  Waiter();

  int fd() const { return poller_.get(); }
  /// `socket` may be empty. `due` is on the monotonic clock. It makes a system call only for what changed.
  void update(const Fd& socket, bool wants_to_write, Duration due, Duration now);

 private:
  Fd poller_;
  Fd timer_;
  Fd socket_;
  bool wants_to_write_ = false;
  Duration armed_ = Duration::max();
};

}  // namespace carhost::client
