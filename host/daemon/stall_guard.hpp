#pragma once

#include "common/uv_loop.hpp"

namespace carhost::daemon {

/// Ends the host if one turn of the loop outlasts a limit. Its thread sleeps for as long as the loop does,
/// and a busy loop pays no system call for it. It lives until the process ends.
class StallGuard final : public common::UvLoop::TurnObserver {
 public:
  StallGuard();

  /// 0 switches it off.
  void set_limit(Duration limit);
  void turn_begins(Duration now) override;
  void turn_ends() override;

 private:
  void set_ticking(bool ticking);
  void watch();

  Fd timer_;
  std::mutex mutex_;
  Duration limit_{};
  Duration last_turn_{};
  std::uint64_t turn_ = 0;
  bool is_in_turn_ = false;
  bool is_lone_turn_ = false;
  bool is_ticking_ = false;
};

}  // namespace carhost::daemon
