#pragma once

#include <carhost/dbus.hpp>

namespace carhost::system_linux {

/// systemd-logind's power methods; see org.freedesktop.login1(5).
class Logind : Pinned {
 public:
  /// `changed` runs when it is first known whether logind is there, and whenever that or its abilities
  /// change.
  Logind(Context& context, std::string address, Callback<void()> changed);

  /// A logind that is restarting still counts, so that its refusals are not bypassed meanwhile.
  bool seen() const { return seen_; }
  bool supports(bool hibernate) const { return hibernate ? can_hibernate_ : can_sleep_; }

  Async<void> power_off();
  /// Finishes after the resume, or fails when the system has stayed awake for `limit`.
  Async<void> suspend(bool hibernate, Duration limit);

 private:
  Async<void> ask_abilities();
  Async<bool> allows(std::string question);

  Context& context_;
  dbus::Connection bus_;
  Callback<void()> changed_;
  bool seen_ = false;
  bool can_sleep_ = false;
  bool can_hibernate_ = false;
  Handle asking_;
  Handle presence_;
};

}  // namespace carhost::system_linux
