#pragma once

#include "settings.hpp"

#include <carhost/interfaces/telemetry_inner.hpp>
#include <carhost/process.hpp>

namespace carhost::telemetry {

/// The process in which scripts run. It starts with the first job, and ends when it has been idle for a
/// while.
class Executor : Pinned {
 public:
  Executor(Context& context, const Settings& settings) : context_(context), settings_(settings) {}

  /// One at a time. What the script is to blame for is in the outcome; an error means that it was not run.
  Async<Outcome> run(Job job);

 private:
  Async<void> launch();
  Async<Outcome> reply();

  Context& context_;
  const Settings& settings_;
  Fd file_;
  Fd socket_;
  std::unique_ptr<Process> process_;
  Handle idle_timer_;
};

}  // namespace carhost::telemetry
