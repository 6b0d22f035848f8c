#include "bus/connection.hpp"

#include <carhost/vehicle/checks.hpp>

#include <linux/can/error.h>

namespace carhost::can {
namespace {
using bus_health::BusState;

constexpr Duration kFirstRetry = 100ms;
constexpr Duration kLongestRetry = 2s;
constexpr Duration kReportPeriod = 1s;
}  // namespace

Connection::Connection(Context& context, std::string name, Opener opener, Listener listener)
    : context_(context),
      opener_(std::move(opener)),
      listener_(std::move(listener)),
      retry_delay_(kFirstRetry) {
  sample_.bus = std::move(name);
}

void Connection::start(Duration delay) {
  reporter_ = context_.every(kReportPeriod, [this] { report(); });
  if (delay == 0s) return open();
  next_step_ = context_.after(delay, [this] { open(); });
}

void Connection::open() {
  OpenedLink opened = opener_({[this](std::span<const Frame> frames) { receive(frames); },
                               [this](std::uint64_t count) { sample_.lost_frames += count; },
                               [this](const Status& status) { end(status); }});
  if (!opened) return end(opened.error());
  link_ = std::move(*opened);
  enter(BusState::UP);
}

void Connection::receive(std::span<const Frame> frames) {
  const Duration now = context_.now();
  for (const Frame& frame : frames) {
    if (frame.kind == FrameKind::ERROR) {
      follow_controller(frame);
      continue;
    }
    if (sample_.state != BusState::UP) enter(BusState::UP);
    retry_delay_ = kFirstRetry;
    ++sample_.frames;
    if (frame.kind == FrameKind::DATA) listener_.on_frame(frame, now);
  }
  listener_.on_batch();
}

void Connection::follow_controller(const Frame& error) {
  if ((error.id & CAN_ERR_RESTARTED) != 0) return enter(BusState::UP);
  // Losing arbitration is how CAN is meant to work.
  if (error.id != CAN_ERR_LOSTARB) ++sample_.error_frames;
  if ((error.id & CAN_ERR_BUSOFF) != 0)
    enter(BusState::BUS_OFF, "the controller left the bus after too many errors");
}

void Connection::end(const Status& status) {
  enter(status ? BusState::ENDED : BusState::DOWN, status.error().message);
  // The link is still running. It goes in the next turn, so that its device can come back under the same
  // name.
  next_step_ = context_.after(0s, [this] {
    link_.reset();
    if (sample_.state == BusState::ENDED) return;
    next_step_ = context_.after(retry_delay_, [this] { open(); });
    retry_delay_ = std::min(retry_delay_ * 2, kLongestRetry);
  });
}

void Connection::enter(BusState state, const std::string& cause) {
  if (state == sample_.state && cause == sample_.cause) return;
  sample_.state = state;
  sample_.cause = cause;
  if (cause.empty()) {
    context_.log().info("bus ", sample_.bus, " is ", state);
  } else {
    context_.log().warning("bus ", sample_.bus, " is ", state, ": ", cause);
  }
  report();
  listener_.on_state(state);
}

void Connection::report() {
  // The bus works without `bus-health`, and the next sample makes up for one that is lost.
  pending_report_ = bus_health::Proxy(context_).observe(sample_).then(ignore_outcome);
}

Status Connection::send(const Frame& frame) {
  if (sample_.state != BusState::UP) {
    return vehicle::refusal(
        vehicle::StatusCode::NOT_AVAILABLE,
        cat("bus ", sample_.bus, " is ", sample_.state, sample_.cause.empty() ? "" : ": ", sample_.cause));
  }
  const Status sent = link_->send(frame);
  if (sent) return {};
  return vehicle::refusal(
      sent.code() == Code::TRY_AGAIN ? vehicle::StatusCode::TRY_AGAIN : vehicle::StatusCode::NOT_AVAILABLE,
      sent.error().message);
}

}  // namespace carhost::can
