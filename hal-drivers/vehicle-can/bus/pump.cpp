#include "bus/pump.hpp"

namespace carhost::can {

Pump::Pump(Context& context, Fd fd, Duration batch, Callback<Result<Drained>()> drain,
           Callback<void(const Status&)> on_error)
    : context_(context),
      fd_(std::move(fd)),
      batch_(batch),
      drain_(std::move(drain)),
      on_error_(std::move(on_error)) {
  watch();
}

void Pump::watch() {
  if (std::exchange(watching_, true)) return;
  source_ = context_.watch_fd(fd_, CARHOST_READABLE, [this](std::uint32_t) { turn(); });
}

void Pump::turn() {
  const Result<Drained> drained = drain_();
  if (!drained) {
    source_.reset();
    return on_error_(drained.error());
  }
  if (!drained->got_any) return watch();
  const Duration now = context_.now();
  const std::optional<Duration> before = std::exchange(last_data_, now);
  if (watching_ && !(before && now - *before < batch_)) return;
  watching_ = false;
  source_ = context_.after(drained->more ? 0s : batch_, [this] { turn(); });
}

}  // namespace carhost::can
