// The protocol on a socket between the host and an app or a child. docs/architecture.md describes it.
#pragma once

#include <carhost/bus.hpp>
#include <carhost/caller.hpp>

namespace carhost::wire {

enum class Kind : std::uint8_t { HELLO = 1, CALL, OPEN, CANCEL, EVENT, NOTICE, FINISH, CONTROL };

/// It borrows its text and its message.
struct Frame {
  Kind kind = Kind::HELLO;
  std::uint64_t id = 0;
  std::uint64_t argument = 0;
  std::string_view text = {};
  Message message = {};
};

/// A call or the opening of a stream. It borrows all that it names.
struct Request {
  carhost_request_kind kind = CARHOST_CALL;
  Method method;
  Message message;
  Duration timeout{};
  // Only on the way from the host to a provider:
  const Caller* caller = nullptr;
  bool may_merge = false;
};

/// A copy of a message that can be kept.
class OwnedMessage {
 public:
  OwnedMessage() = default;
  explicit OwnedMessage(Message message) { assign(message); }

  void assign(Message message);
  Message view() const { return {bytes_, numbers_}; }

 private:
  std::string bytes_;
  std::vector<Fd> fds_;
  std::vector<int> numbers_;
};

/// A copy of a request that can be kept.
class OwnedRequest {
 public:
  explicit OwnedRequest(const Request& request);
  Request view() const;

 private:
  Request plain_;
  std::string interface_;
  std::string method_;
  std::string provider_;
  OwnedMessage message_;
  std::optional<Caller> caller_;
};

/// Fails if a message is too large to cross a socket. Plugins inside the host are held to it too.
Status check_size(Message message);

Frame hello_frame();
Status check_hello(const Frame& frame);

/// `text` receives the frame's text.
Frame request_frame(std::uint64_t id, const Request& request, std::string& text);
/// `caller` receives the caller, if the frame names one.
Result<Request> parse_request(const Frame& frame, Caller& caller);

Frame notice_frame(std::uint64_t id, std::uint32_t notice, std::uint64_t count);
inline std::uint32_t notice_of(const Frame& frame) { return frame.argument & 0xFF; }
inline std::uint64_t count_of(const Frame& frame) { return frame.argument >> 8; }

Frame finish_frame(std::uint64_t id, const Status& status, Message reply);
Status status_of(const Frame& frame);

}  // namespace carhost::wire
