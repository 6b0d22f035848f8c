#pragma once

#include "wire/frame.hpp"

#include <deque>

struct sockaddr_un;

namespace carhost::wire {

/// Fails if the path is too long for a Unix socket.
Status make_address(const std::string& path, sockaddr_un& address);
/// A blocking socket. The connecting itself does not wait.
Result<Fd> connect_to(const std::string& path);

/// Frames over a Unix stream socket, buffered both ways. After an error it is of no more use.
class Channel {
 public:
  explicit Channel(Fd socket) : socket_(std::move(socket)) {}

  const Fd& socket() const { return socket_; }

  /// Only buffers. The message must have passed `check_size`.
  void send(const Frame& frame);
  /// Writes as much as the socket takes now.
  Status flush();
  std::size_t unsent_bytes() const { return out_end_ - out_begin_; }
  std::size_t unsent_fd_frames() const { return out_fds_.size(); }

  /// Reads once. It waits only if asked to, and then no longer than the socket's receive time-out.
  /// A closed socket is DISCONNECTED.
  Status receive(bool wait = false);
  /// The next whole frame, which lives until the next `next` or `receive`. False if there is none, or on a
  /// fault.
  bool next(Frame& frame);
  /// What was wrong with the peer's bytes, if anything.
  const Status& fault() const { return fault_; }

 private:
  struct Attachment {
    std::uint64_t position;  ///< Of its frame, in all the bytes ever sent.
    std::vector<Fd> fds;
  };

  bool fail(Error error);

  Fd socket_;
  Status fault_;

  std::vector<char> out_;
  std::size_t out_begin_ = 0;
  std::size_t out_end_ = 0;
  std::uint64_t written_ = 0;
  std::deque<Attachment> out_fds_;

  std::vector<char> in_;
  std::size_t in_begin_ = 0;
  std::size_t in_end_ = 0;
  bool in_was_filled_ = false;
  std::vector<Fd> in_fds_;
  std::vector<int> lent_fds_;
};

}  // namespace carhost::wire
