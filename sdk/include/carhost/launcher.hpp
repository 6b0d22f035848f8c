// Starts the program that a service shows itself through. Link carhost::launcher, name `activity = "1.0"`
// under uses, and hold CONTROL_CAR_APP_LAUNCH. Loop thread only.
#pragma once

#include <carhost/process.hpp>

namespace carhost {

/// An activity of the system user, or a command for where no compositor runs yet. With neither, nothing
/// starts.
struct Launchable {
  std::string activity = {};
  std::optional<std::int32_t> port = {};
  std::vector<std::string> command = {};
  std::vector<std::string> environment = {};  ///< For the command.

  bool empty() const { return activity.empty() && command.empty(); }
};

/// It must not outlive the context, and a command dies with it. Failures go to the log, under `name`.
class Launcher : Pinned {
 public:
  /// The least time between two starts of a command, and from a failure to the next try.
  static constexpr Duration kPause = 250ms;

  /// `on_gone` runs when a start has failed or the command has exited. It may call `launch`.
  Launcher(Context& context, std::string name, Launchable target, Callback<void()> on_gone = {})
      : context_(context), name_(std::move(name)), target_(std::move(target)), on_gone_(std::move(on_gone)) {}

  /// An activity that runs is raised, and a command that runs is left alone.
  void launch();
  /// The same, but a command that runs is killed first.
  void restart();

 private:
  void launch_activity();
  void run_command();
  void report(const Error& error);

  Context& context_;
  const std::string name_;
  const Launchable target_;
  Callback<void()> on_gone_;
  std::unique_ptr<Process> process_;
  bool is_restarting_ = false;
  Duration next_start_ = Duration::min();
  std::string last_error_;
  Handle waiting_;
  Handle pause_;
};

}  // namespace carhost
