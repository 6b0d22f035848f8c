#include <carhost/interfaces/activity.hpp>
#include <carhost/launcher.hpp>

namespace carhost {

void Launcher::launch() {
  if (target_.empty() || process_) return;
  pause_.reset();
  if (const Duration now = context_.now(); now < next_start_) {
    pause_ = context_.after(next_start_ - now, [this] {
      next_start_ = Duration::min();
      launch();
    });
  } else if (target_.command.empty()) {
    launch_activity();
  } else {
    run_command();
  }
}

void Launcher::restart() {
  if (!process_) return launch();
  is_restarting_ = true;
  process_->stop({});
}

void Launcher::launch_activity() {
  // The system user is never locked, so nothing waits for a login.
  constexpr std::int32_t kSystemUser = 0;
  const activity::Launch request{target_.activity, target_.port, kSystemUser};
  waiting_ = activity::Proxy(context_).launch(request).then([this](const Status& status) {
    if (status) return last_error_.clear();
    next_start_ = context_.now() + kPause;
    report(status.error());
    on_gone_();
  });
}

void Launcher::run_command() {
  next_start_ = context_.now() + kPause;
  auto process = Process::start(context_, {target_.command, target_.environment});
  if (!process) {
    report(process.error());
    return on_gone_();
  }
  process_ = std::move(*process);
  waiting_ = process_->wait().then([this](const Result<ProcessExit>& exit) {
    process_.reset();
    if (!exit->succeeded()) report(unavailable(*exit, exit->output.empty() ? "" : ": ", trim(exit->output)));
    if (std::exchange(is_restarting_, false)) return launch();
    on_gone_();
  });
}

void Launcher::report(const Error& error) {
  if (std::exchange(last_error_, error.message) != error.message) context_.log().warning(name_, ": ", error);
}

}  // namespace carhost
