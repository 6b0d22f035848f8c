#include "common/link.hpp"

#include <poll.h>
#include <sys/ioctl.h>

namespace carhost::common {

using wire::Frame;
using wire::Kind;

Link::Link(runtime::Loop& loop, Fd socket, Handlers handlers, Side side)
    : loop_(loop), channel_(std::move(socket)), handlers_(std::move(handlers)), side_(side) {
  flush_at_end_of_turn_ = lifetime_.guard([this] {
    is_flush_due_ = false;
    flush();
  });
  watch(false);
  send(wire::hello_frame());
}

void Link::watch(bool for_writing) {
  is_blocked_ = for_writing;
  watch_.reset();
  auto watch = loop_.watch(channel_.socket().get(), CARHOST_READABLE | (for_writing ? CARHOST_WRITABLE : 0),
                           [this](std::uint32_t ready) {
                             if ((ready & CARHOST_READABLE) != 0) read();
                             if ((ready & CARHOST_WRITABLE) != 0) flush();
                           });
  if (!watch) return close(watch.error());
  watch_ = std::move(*watch);
}

void Link::close(const Error& why) {
  if (std::exchange(is_closed_, true)) return;
  watch_.reset();
  loop_.defer(lifetime_.guard([this, why] { handlers_.on_closed(why); }));
}

bool Link::is_full() const {
  constexpr std::size_t kMaxBufferedFdFrames = 8;
  return channel_.unsent_bytes() > kMaxBuffered || channel_.unsent_fd_frames() > kMaxBufferedFdFrames;
}

bool Link::has_room() {
  if (is_full() && !is_blocked_) flush();
  return !is_full() && backlog_.empty();
}

void Link::buffer(const Frame& frame) {
  channel_.send(frame);
  if (!is_blocked_ && !std::exchange(is_flush_due_, true)) loop_.defer(flush_at_end_of_turn_);
}

void Link::send(const Frame& frame) {
  if (is_closed_) return;
  if (has_room()) return buffer(frame);
  backlog_.push(frame, 0);
  while (side_ == Side::CHILD && !is_closed_ && backlog_.bytes() > kMaxEventBacklog) {
    pollfd writable{channel_.socket().get(), POLLOUT, 0};
    ::poll(&writable, 1, -1);
    flush();
  }
  if (backlog_.bytes() > kMaxBacklog)
    close(make_error(Code::OVERFLOWED, "it does not read: ", kMaxBacklog, " bytes are waiting for it"));
}

void Link::flush() {
  while (!is_closed_) {
    if (const Status status = channel_.flush(); !status) return close(status.error());
    const bool is_blocked = channel_.unsent_bytes() > 0;
    if (is_blocked != is_blocked_) watch(is_blocked);
    if (is_blocked || backlog_.empty()) return;
    const Callback<void(const Frame&)> to_channel = [this](const Frame& frame) { channel_.send(frame); };
    while (!backlog_.empty() && !is_full()) backlog_.pop(to_channel);
  }
}

void Link::request(std::uint64_t id, const runtime::Request& request) {
  if (const Status size = wire::check_size(request.message); !size) return inside_->finish(id, size, {});
  // A flood from one caller must not count as the provider's failure to read.
  if (side_ == Side::HOST && backlog_.bytes() > kMaxEventBacklog) {
    return inside_->finish(id, make_error(Code::TRY_AGAIN, "the service is behind with its requests"), {});
  }
  send(wire::request_frame(id, request, text_));
}

void Link::cancel(std::uint64_t id) { send({Kind::CANCEL, id}); }

void Link::event(std::uint64_t id, Message event, std::uint64_t merge_key) {
  if (is_closed_) return;
  Status status = wire::check_size(event);
  if (status) {
    const Frame frame{Kind::EVENT, id, merge_key, {}, event};
    if (has_room()) return buffer(frame);
    const std::size_t before = backlog_.event_bytes();
    backlog_.push(frame, lossless_.contains(id) ? 0 : merge_key);
    if (backlog_.event_bytes() <= std::max(before, kMaxEventBacklog)) return;
    backlog_.drop_events(id);
    status =
        make_error(Code::OVERFLOWED, "the stream was not read fast enough, and its events cannot be merged");
  }
  finish(id, status, {});
  inside_->cancel(id);
}

void Link::notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  send(wire::notice_frame(id, notice, count));
}

void Link::finish(std::uint64_t id, const Status& status, Message reply) {
  if (!lossless_.empty()) lossless_.erase(id);
  const Status size = wire::check_size(reply);
  send(size ? wire::finish_frame(id, status, reply) : wire::finish_frame(id, size, {}));
}

void Link::read() {
  Status status = channel_.receive();
  Frame frame;
  Duration last_flush = side_ == Side::CHILD ? loop_.steady_time() : Duration::max();
  while (status && !is_closed_ && channel_.next(frame)) {
    status = take(frame);
    // A child that works through a long batch in silence would be taken for hung.
    if (side_ == Side::CHILD && loop_.steady_time() - last_flush > 10ms) {
      flush();
      last_flush = loop_.steady_time();
    }
  }
  if (status) status = channel_.fault();
  if (!status) close(status.error());
}

void Link::read_remains() {
  // The count bounds it, in case the other side has left a process behind that goes on writing.
  int unread = 0;
  for (int reads = 0;
       reads < 64 && !is_closed_ && ::ioctl(channel_.socket().get(), FIONREAD, &unread) == 0 && unread > 0;
       ++reads)
    read();
}

Status Link::take_request(const Frame& frame) {
  Caller caller;
  const runtime::Request request = CARHOST_TRY(wire::parse_request(frame, caller));
  // Only the host names a caller. The router ignores one that comes from outside, and ends such a request
  // itself.
  if (request.caller != nullptr && request.kind == CARHOST_STREAM && !request.may_merge)
    lossless_.insert(frame.id);
  inside_->request(frame.id, request);
  return {};
}

Status Link::take(const Frame& frame) {
  if (frames_received_++ == 0) return wire::check_hello(frame);
  if (frame.kind == Kind::CONTROL && handlers_.on_control) {
    handlers_.on_control(frame);
    return {};
  }
  if (inside_ == nullptr || frame.kind == Kind::CONTROL || frame.kind == Kind::HELLO)
    return invalid_argument("the peer sent a frame out of turn");
  if (frame.kind == Kind::CALL || frame.kind == Kind::OPEN) return take_request(frame);
  if (frame.kind == Kind::EVENT) inside_->event(frame.id, frame.message, frame.argument);
  if (frame.kind == Kind::NOTICE) inside_->notice(frame.id, wire::notice_of(frame), wire::count_of(frame));
  if (frame.kind == Kind::FINISH) inside_->finish(frame.id, wire::status_of(frame), frame.message);
  if (frame.kind == Kind::CANCEL) {
    lossless_.erase(frame.id);
    inside_->cancel(frame.id);
  }
  return {};
}

}  // namespace carhost::common
