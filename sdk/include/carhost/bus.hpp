// The calling side of an interface, the same in a plugin and in an app. It belongs to the loop's thread.
#pragma once

#include <carhost/async.hpp>
#include <carhost/codec.hpp>

#include <unordered_map>

namespace carhost {

inline constexpr Duration kDefaultCallTimeout = 10s;

struct CallOptions {
  Duration timeout = kDefaultCallTimeout;  ///< After it the call fails with TIMED_OUT.
};

/// What happens to a stream besides its events. Any of them may be left out.
struct StreamOptions {
  /// A provider accepted it: at first, and again after each restart or swap. Fresh state follows.
  Callback<void()> on_open = {};
  /// Its provider, or the host, is away. What it last said is stale. It opens again by itself.
  Callback<void()> on_interrupted = {};
  /// The reader was slow, and this many events were replaced by newer ones.
  Callback<void(std::uint64_t)> on_lost = {};
  /// It was refused, or ended for good. A plugin logs an error that nobody takes here.
  Callback<void(const Status&)> on_end = {};
};

/// Options that run `forget` whenever what a stream last said no longer holds: it is interrupted, or has
/// ended.
inline StreamOptions when_away(const Callback<void()>& forget) {
  return {.on_interrupted = forget, .on_end = [forget](const Status& /*why*/) { forget(); }};
}

/// The address of a method. It borrows its text.
struct Method {
  std::string_view interface;
  std::uint32_t major = 0;  ///< 0 accepts any.
  std::string_view name;
  std::string_view provider = {};  ///< One of several drivers of a HAL; empty for the first.
};

/// Sends requests and hands their answers to callbacks. Generated proxies are the typed way to use it.
/// No callback runs before the function that registered it has returned. Handles may outlive the bus.
class Bus : Pinned {
 public:
  using ReplyHandler = Callback<void(const Status&, Message)>;

  virtual ~Bus();

  /// `on_reply` runs once; its message is borrowed.
  Handle call(const Method& method, Message request, CallOptions options, ReplyHandler on_reply);
  /// Each event's message is borrowed. Returning false from `on_event` ends the stream as malformed.
  Handle open(const Method& method, Message request, Callback<bool(Message)> on_event, StreamOptions options);

  /// For requests; its result is used up before anything else is encoded.
  Encoder& encoder() { return encoder_; }

 protected:
  Bus();

  virtual void send_request(std::uint64_t id, carhost_request_kind kind, const Method& method,
                            Message request, Duration timeout) = 0;
  virtual void send_cancel(std::uint64_t id) = 0;
  /// A stream with no `on_end` ended in an error.
  virtual void on_unhandled(const Error& error) = 0;

  // Answers to ids that have ended are ignored.
  void deliver_event(std::uint64_t id, Message event);
  void deliver_notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count);
  void deliver_finish(std::uint64_t id, const Status& status, Message reply);

  /// Drops every request without an answer. A subclass calls it first in its destructor.
  void close_bus();

 private:
  struct Outgoing {
    ReplyHandler on_reply;
    Callback<bool(Message)> on_event;
    StreamOptions options;
    std::string name;
  };

  Handle handle_for(std::uint64_t id);

  std::unordered_map<std::uint64_t, Outgoing> outgoing_;
  std::uint64_t next_id_ = 1;
  std::shared_ptr<Bus*> self_;
  Encoder encoder_;
};

/// Takes a stream's events: a function of `(const T&)`, or of `(const T&, Encoded<T>)` to pass them on as
/// they came. Both arguments are borrowed.
template <class T>
class EventHandler {
 public:
  template <class Function>
  requires std::is_invocable_v<Function&, const T&> || std::is_invocable_v<Function&, const T&, Encoded<T>>
  EventHandler(Function function)
      : decode_([function = std::move(function), event = T{}](Message message) mutable {
          if (!decode_into(message, event)) return false;
          if constexpr (std::is_invocable_v<Function&, const T&>) {
            function(std::as_const(event));
          } else {
            function(std::as_const(event), Encoded<T>{message, merge_key(event)});
          }
          if (!message.fds.empty()) event = T{};
          return true;
        }) {}

  const Callback<bool(Message)>& decoder() const { return decode_; }

 private:
  Callback<bool(Message)> decode_;
};

/// The base of generated proxies. A proxy is a cheap value that must not outlive its bus; what it starts does
/// not depend on it. Besides a method's own errors, a call can fail with UNKNOWN, DISABLED, STARTING, FAILED,
/// NOT_PERMITTED, TIMED_OUT, INCOMPATIBLE or DISCONNECTED.
class ProxyBase {
 public:
  /// `provider` picks one of several drivers of a HAL; see `Context::providers`.
  explicit ProxyBase(Bus& bus, std::string provider = {}) : bus_(&bus), provider_(std::move(provider)) {}

 protected:
  template <class Reply, class Request>
  Async<Reply> send_call(Method method, const Request& request, CallOptions options) const {
    method.provider = provider_;
    const Promise<Reply> promise;
    const Message message = bus_->encoder().encode(request).message;
    return promise.async(bus_->call(method, message, options, [promise](const Status& status, Message reply) {
      if (!status) return promise.resolve(status.error());
      if constexpr (std::is_void_v<Reply>) {
        promise.resolve({});
      } else {
        promise.resolve(decode<Reply>(reply));
      }
    }));
  }

  template <class Event, class Request>
  Handle open_stream(Method method, const Request& request, const EventHandler<Event>& on_event,
                     StreamOptions options) const {
    method.provider = provider_;
    return bus_->open(method, bus_->encoder().encode(request).message, on_event.decoder(),
                      std::move(options));
  }

 private:
  Bus* bus_;
  std::string provider_;
};

}  // namespace carhost
