#include "web_socket.hpp"

#include <nettle/base64.h>
#include <nettle/sha1.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace carhost::console {
namespace {

constexpr std::size_t kLargestMessage = CARHOST_MAX_MESSAGE_SIZE + 1024;
constexpr std::size_t kLargestBacklog = std::size_t{32} << 20;

ssize_t as_wslay_result(wslay_event_context_ptr events, ssize_t count) {
  if (count > 0) return count;
  const bool must_wait = count < 0 && (errno == EAGAIN || errno == EINTR);
  wslay_event_set_error(events, must_wait ? WSLAY_ERR_WOULDBLOCK : WSLAY_ERR_CALLBACK_FAILURE);
  return -1;
}

}  // namespace

std::string accept_key(std::string_view key) {
  const std::string text = cat(key, "258EAFA5-E914-47DA-95CA-C5AB0DC85B11");  // RFC 6455
  std::array<std::uint8_t, SHA1_DIGEST_SIZE> digest{};
  sha1_ctx sha{};
  sha1_init(&sha);
  sha1_update(&sha, text.size(), reinterpret_cast<const std::uint8_t*>(text.data()));
  sha1_digest(&sha, digest.size(), digest.data());
  std::string encoded(BASE64_ENCODE_RAW_LENGTH(digest.size()), '\0');
  base64_encode_raw(encoded.data(), digest.size(), digest.data());
  return encoded;
}

WebSocket::WebSocket(Context& context, Fd socket, std::string received, Handlers handlers)
    : context_(context),
      socket_(std::move(socket)),
      received_(std::move(received)),
      handlers_(std::move(handlers)) {
  const wslay_event_callbacks callbacks{
      .recv_callback = receive_bytes, .send_callback = send_bytes, .on_msg_recv_callback = take_message};
  wslay_event_context_ptr events = nullptr;
  if (!socket_ || wslay_event_context_server_init(&events, &callbacks, this) != 0) {
    close(unavailable("the host is out of descriptors or memory"));
    return;
  }
  events_.reset(events);
  wslay_event_config_set_max_recv_msg_length(events, kLargestMessage);
  next_turn_ = context_.after({}, [this] { exchange(); });
}

void WebSocket::send(std::string_view message) {
  if (is_closed_) return;
  if (wslay_event_get_queued_msg_length(events_.get()) > kLargestBacklog)
    return close(make_error(Code::OVERFLOWED, "it does not read"));
  const wslay_event_msg frame{WSLAY_BINARY_FRAME, reinterpret_cast<const std::uint8_t*>(message.data()),
                              message.size()};
  wslay_event_queue_msg(events_.get(), &frame);
  if (!next_turn_) next_turn_ = context_.after({}, [this] { exchange(); });
}

void WebSocket::close(const Status& why) {
  if (std::exchange(is_closed_, true)) return;
  watch_.reset();
  next_turn_ = context_.after({}, [on_close = handlers_.on_close, why] { on_close(why); });
}

void WebSocket::exchange() {
  next_turn_.reset();
  wslay_event_context_ptr events = events_.get();
  if (wslay_event_recv(events) != 0 || wslay_event_send(events) != 0) return close({});
  const std::uint32_t wanted = (wslay_event_want_read(events) != 0 ? CARHOST_READABLE : 0) |
                               (wslay_event_want_write(events) != 0 ? CARHOST_WRITABLE : 0);
  if (wanted == 0) close({});
  if (is_closed_ || std::exchange(watched_, wanted) == wanted) return;
  watch_.reset();
  watch_ = context_.watch_fd(socket_, wanted, [this](std::uint32_t /*ready*/) { exchange(); });
}

ssize_t WebSocket::receive_bytes(wslay_event_context_ptr events, std::uint8_t* bytes, std::size_t size,
                                 int /*flags*/, void* self) {
  WebSocket& socket = *static_cast<WebSocket*>(self);
  if (socket.received_.empty())
    return as_wslay_result(events, ::recv(socket.socket_.get(), bytes, size, MSG_DONTWAIT));
  const std::size_t count = socket.received_.copy(reinterpret_cast<char*>(bytes), size);
  socket.received_.erase(0, count);
  return static_cast<ssize_t>(count);
}

ssize_t WebSocket::send_bytes(wslay_event_context_ptr events, const std::uint8_t* bytes, std::size_t size,
                              int flags, void* self) {
  const int more = (flags & WSLAY_MSG_MORE) != 0 ? MSG_MORE : 0;
  return as_wslay_result(events, ::send(static_cast<WebSocket*>(self)->socket_.get(), bytes, size,
                                        MSG_DONTWAIT | MSG_NOSIGNAL | more));
}

void WebSocket::take_message(wslay_event_context_ptr /*events*/, const wslay_event_on_msg_recv_arg* message,
                             void* self) {
  const WebSocket& socket = *static_cast<WebSocket*>(self);
  if (!socket.is_closed_ && !wslay_is_ctrl_frame(message->opcode))
    socket.handlers_.on_message({reinterpret_cast<const char*>(message->msg), message->msg_length});
}

}  // namespace carhost::console
