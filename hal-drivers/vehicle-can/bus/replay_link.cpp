#include "bus/link.hpp"
#include "can/candump.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

namespace carhost::can {
namespace {
constexpr std::uint64_t kMostLoggedProblems = 10;

Result<std::shared_ptr<LogReader>> open_log(const std::string& path) {
  Fd file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  struct stat info {};
  if (!file || ::fstat(file.get(), &info) != 0) return errno_error(path);
  if (!S_ISREG(info.st_mode)) return invalid_argument(path, ": not a regular file");
  return std::make_shared<LogReader>(std::move(file), path);
}

class ReplayLink final : public Link {
 public:
  ReplayLink(Context& context, ReplayOptions options, Listener listener)
      : context_(context), options_(std::move(options)), listener_(std::move(listener)) {
    work_ = play().then([this](const Status& status) { listener_.on_end(status); });
  }

  Status send(const Frame&) override { return unavailable("a replayed log takes no frames"); }

 private:
  Async<void> play() {
    CO_TRY(context_.sleep(0s));
    CO_TRY(play_once());
    while (options_.loop) {
      // A log of one instant would otherwise take the whole core.
      CO_TRY(context_.sleep(std::max<Duration>(options_.batch, 1ms)));
      CO_TRY(play_once());
    }
    co_return {};
  }

  Async<void> play_once() {
    const std::shared_ptr<LogReader> reader = CO_TRY(open_log(options_.path));
    due_ = context_.now();
    previous_.reset();
    bool found_any = false;
    for (bool last = false; !last;) {
      const LogReader::Piece piece = CO_TRY(context_.offload([reader] { return reader->read(); }));
      last = piece.last;
      report(piece.problems);
      for (const LoggedFrame& logged : piece.frames) {
        if (!options_.channel.empty() && logged.channel != options_.channel) continue;
        found_any = true;
        if (options_.speed > 0) {
          CO_TRY(advance_to(logged));
          if (due_ > context_.now()) {
            deliver();
            CO_TRY(context_.sleep(std::max(due_ - context_.now(), options_.batch)));
          }
        }
        frames_.push_back(logged.frame);
      }
      deliver();
    }
    if (found_any) co_return {};
    co_return invalid_argument(options_.path, " has no frames", options_.channel.empty() ? "" : " of ",
                               options_.channel);
  }

  /// Goes by the gaps between frames, so that logs that were joined play on where their time steps back.
  Status advance_to(const LoggedFrame& logged) {
    constexpr Duration kLongestGap = 24h;
    if (!logged.time)
      return invalid_argument(options_.path, " has no times; replay it with replay_speed = 0");
    const Duration gap = *logged.time - previous_.value_or(*logged.time);
    previous_ = logged.time;
    const auto scaled =
        std::clamp<std::chrono::duration<double, std::nano>>(gap / options_.speed, 0s, kLongestGap);
    due_ += std::chrono::round<Duration>(scaled);
    return {};
  }

  void deliver() {
    if (!frames_.empty()) listener_.on_frames(frames_);
    frames_.clear();
  }

  void report(const std::vector<std::string>& problems) {
    for (const std::string& problem : problems) {
      if (++problems_ <= kMostLoggedProblems) context_.log().warning(problem);
    }
    if (!problems.empty()) listener_.on_lost(problems.size());
  }

  Context& context_;
  ReplayOptions options_;
  Listener listener_;
  std::vector<Frame> frames_;
  Duration due_{};
  std::optional<Duration> previous_;
  std::uint64_t problems_ = 0;
  Handle work_;
};
}  // namespace

OpenedLink open_replay(Context& context, const ReplayOptions& options, Link::Listener listener) {
  CARHOST_TRY(open_log(options.path));
  return std::make_unique<ReplayLink>(context, options, std::move(listener));
}

}  // namespace carhost::can
