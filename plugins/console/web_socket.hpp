#pragma once

#include <carhost/context.hpp>

#include <wslay/wslay.h>

namespace carhost::console {

/// What a server answers to a Sec-WebSocket-Key.
std::string accept_key(std::string_view key);

/// The server's end of a WebSocket whose handshake is done. It writes once for each turn of the loop.
class WebSocket : Pinned {
 public:
  struct Handlers {
    Callback<void(std::string_view)> on_message;
    /// Runs once, in a turn of its own, and may destroy the socket.
    Callback<void(const Status&)> on_close;
  };

  /// `received` is what arrived along with the handshake.
  WebSocket(Context& context, Fd socket, std::string received, Handlers handlers);

  /// A peer that falls too far behind is closed.
  void send(std::string_view message);
  void close(const Status& why);

 private:
  static ssize_t receive_bytes(wslay_event_context_ptr events, std::uint8_t* bytes, std::size_t size,
                               int flags, void* self);
  static ssize_t send_bytes(wslay_event_context_ptr events, const std::uint8_t* bytes, std::size_t size,
                            int flags, void* self);
  static void take_message(wslay_event_context_ptr events, const wslay_event_on_msg_recv_arg* message,
                           void* self);
  void exchange();

  Context& context_;
  Fd socket_;
  std::string received_;
  Handlers handlers_;
  std::unique_ptr<wslay_event_context, void (*)(wslay_event_context_ptr)> events_{nullptr,
                                                                                  wslay_event_context_free};
  std::uint32_t watched_ = 0;
  Handle watch_;
  Handle next_turn_;
  bool is_closed_ = false;
};

}  // namespace carhost::console
