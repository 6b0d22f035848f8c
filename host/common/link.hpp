#pragma once

#include "common/backlog.hpp"
#include "runtime/loop.hpp"
#include "runtime/peer.hpp"
#include "wire/channel.hpp"

#include <unordered_set>

namespace carhost::common {

/// A peer in another process. It writes once for each turn of the loop.
class Link final : public runtime::Peer {
 public:
  /// Above this, frames go to the backlog, where events can be merged.
  static constexpr std::size_t kMaxBuffered = std::size_t{256} << 10;
  /// Events above this end the streams that add to them. A whole backlog above it refuses requests.
  static constexpr std::size_t kMaxEventBacklog = std::size_t{4} << 20;
  /// A backlog above this ends the connection.
  static constexpr std::size_t kMaxBacklog = std::size_t{16} << 20;

  struct Handlers {
    /// Runs once, with nothing else on the stack, and may destroy the link.
    Callback<void(const Error&)> on_closed;
    /// Must not destroy the link. Without it, a control frame is a fault.
    Callback<void(const wire::Frame&)> on_control = {};
  };

  /// The host never waits for anyone. A child waits for the host rather than lose it.
  enum class Side { HOST, CHILD };

  Link(runtime::Loop& loop, Fd socket, Handlers handlers, Side side = Side::HOST);

  /// Where the other side's requests and answers go. Until then they are faults.
  void attach(Peer* inside) { inside_ = inside; }
  void send(const wire::Frame& frame);
  /// Does not wait for the end of the turn.
  void flush();
  /// Takes in what the other side wrote last, when it is known to have ended.
  void read_remains();
  void close(const Error& why);

  std::size_t queued_bytes() const { return channel_.unsent_bytes() + backlog_.bytes(); }
  std::uint64_t frames_received() const { return frames_received_; }
  std::uint64_t lost_events() const { return backlog_.total_lost(); }

  void request(std::uint64_t id, const runtime::Request& request) override;
  void cancel(std::uint64_t id) override;
  void event(std::uint64_t id, Message event, std::uint64_t merge_key) override;
  void notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) override;
  void finish(std::uint64_t id, const Status& status, Message reply) override;

 private:
  bool is_full() const;
  bool has_room();
  void buffer(const wire::Frame& frame);
  void watch(bool for_writing);
  void read();
  Status take(const wire::Frame& frame);
  Status take_request(const wire::Frame& frame);

  runtime::Loop& loop_;
  wire::Channel channel_;
  Handlers handlers_;
  Side side_;
  std::uint64_t frames_received_ = 0;
  Peer* inside_ = nullptr;
  Backlog backlog_;
  std::unordered_set<std::uint64_t> lossless_;  ///< In a child: the streams whose schema forbids merging.
  Handle watch_;
  runtime::Lifetime lifetime_;
  Callback<void()> flush_at_end_of_turn_;
  std::string text_;
  bool is_blocked_ = false;
  bool is_flush_due_ = false;
  bool is_closed_ = false;
};

}  // namespace carhost::common
