#pragma once

#include "daemon/life.hpp"

#include <carhost/context.hpp>

namespace carhost::daemon {

/// One service or driver through its lives: it starts, replaces and stops them, and restarts after a crash.
/// One operation at a time, each begun with no plugin on the stack.
class Service : Pinned {
 public:
  enum class State { WAITING, STARTING, RUNNING, RESTARTING, STOPPING, FAILED, BLOCKED, DISABLED };

  /// The services that this one needs, directly or through others.
  struct Needs {
    bool are_coming_up = false;
    int lives = 0;  ///< How often they have begun to serve, together.
  };

  /// `on_replaced` runs when a new launch has taken over, before it gets any request.
  Service(Platform& platform, Context& context, std::string name, Callback<Needs()> look_at_needs,
          Callback<void()> on_replaced);

  /// Comes when the plugin runs, or has failed for good.
  Async<void> start(config::Launch launch);
  /// Swaps a running plugin for another without losing a request. If that fails, the old one serves again.
  Async<void> replace(config::Launch next);
  /// Stops the plugin if it runs. `verdict` is a plan's, and is what callers are told from now on.
  Async<void> set_aside(Error verdict);

  State state() const { return state_; }
  bool is_alive() const { return state_ == State::RUNNING || state_ == State::RESTARTING; }
  bool is_coming_up() const { return state_ == State::STARTING || state_ == State::RESTARTING; }
  const std::string& reason() const { return reason_; }
  int lives() const { return lives_; }
  int restarts() const { return restarts_; }
  /// What it runs from, or failed from. Its image is null if it was set aside.
  const config::Launch& launch() const { return launch_; }
  /// Null unless it runs.
  Life* life() const { return state_ == State::RUNNING ? life_.get() : nullptr; }

 private:
  /// A start that failed while a need was away is not the plugin's fault, and is made again once that is
  /// back.
  Async<void> begin_life(std::string handover);
  Async<void> load_and_start(std::string handover);
  Async<void> step(Async<void> work, Duration limit, const char* name);
  Async<void> stop_life();
  Async<std::string> retire_life();
  Async<void> recover(Error cause);
  void record_crash(const Error& cause);
  void serve();
  void on_life_ended(const Error& error);
  void go_absent(State state, Code code, const std::string& what, const std::string& reason);
  Error fail(const Error& cause);

  Platform& platform_;
  Context& context_;
  const std::string name_;
  Callback<Needs()> look_at_needs_;
  Callback<void()> on_replaced_;
  config::Launch launch_;
  State state_ = State::WAITING;
  std::string reason_;
  int lives_ = 0;
  int restarts_ = 0;
  int failures_in_a_row_ = 0;
  Duration serving_since_{};
  std::unique_ptr<Life> life_;
  Handle recovery_;
};

/// As `plugin list` shows it.
std::string_view name_of(Service::State state);

}  // namespace carhost::daemon
