#pragma once

#include <carhost/handle.hpp>

#include <atomic>
#include <string>

namespace carhost::runtime {

/// Marks a thread as running a plugin's code, so that a crash, a stall or the time spent can be put down to
/// it.
class Activity : Pinned {
 public:
  /// It is never freed, so a signal handler or another thread can always read it.
  struct Account {
    const std::string id;
    Duration loop_time{};
  };

  /// Loop thread only.
  static Account& account_of(const std::string& id);
  /// Loop time is counted while a handle lives, at the cost of reading the clock for each call.
  static Handle measure();

  /// Async-signal-safe. Null outside plugins.
  static const Account* on_this_thread();
  /// Any thread.
  static const Account* on_loop();

  enum class Thread { LOOP, POOL };
  explicit Activity(Account& account, Thread thread = Thread::LOOP);
  ~Activity();

 private:
  void switch_to(Account* account) const;

  Account* outer_;
  Thread thread_;
};

}  // namespace carhost::runtime
