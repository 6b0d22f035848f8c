#pragma once

#include <carhost/context.hpp>

namespace carhost::can {

/// Reads a descriptor whenever it has data. Waking for each frame of a busy bus costs far more than decoding
/// it, so while data comes faster than once in `batch`, it reads by a timer instead.
class Pump : Pinned {
 public:
  struct Drained {
    bool got_any = false;
    /// It stopped to give others their turn.
    bool more = false;
  };

  /// `drain` reads what is there. After its first error, `on_error` runs, and nothing more.
  Pump(Context& context, Fd fd, Duration batch, Callback<Result<Drained>()> drain,
       Callback<void(const Status&)> on_error);

 private:
  void watch();
  void turn();

  Context& context_;
  Fd fd_;
  Duration batch_;
  Callback<Result<Drained>()> drain_;
  Callback<void(const Status&)> on_error_;
  Handle source_;
  bool watching_ = false;
  std::optional<Duration> last_data_;
};

}  // namespace carhost::can
