#pragma once

#include <carhost/bus.hpp>

namespace carhost {

/// Where a host listens if no flag says otherwise: $CARHOST_SOCKET; else $XDG_RUNTIME_DIR/carhost/socket or
/// /tmp/carhost-UID/socket, if that is the user's own; else /run/carhost/socket. Any thread.
std::string default_socket_path();

/// Where a host that this user starts listens: /run/carhost/socket for root, else the first of the two
/// others.
std::string own_socket_path();

/// An app's connection to the host, and the bus that proxies take:
///
///     carhost::Car car;
///     auto state = car.wait(carhost::night::Proxy(car).get());
///
/// It connects by itself, and again whenever the host comes back. Streams then open again, in their first
/// order. A call is never repeated: one that is in flight, or made while the host is away, fails with
/// DISCONNECTED.
///
/// It starts no thread, and belongs to one at a time. Callbacks run only inside `dispatch`, `wait` and
/// `run_until`, and must not call these or destroy the `Car`.
class Car final : public Bus {
 public:
  /// Without a path it asks `default_socket_path` at each attempt, so the app may start before the host.
  explicit Car(std::string socket_path = {});
  ~Car() override;

  /// Success while connected; else DISCONNECTED, with the cause.
  Status connection() const;
  /// Runs when the connection is lost, and when it is back.
  Handle on_connection(Callback<void(const Status&)> callback);

  /// For the app's own loop: call `dispatch` when this is readable. It stays the same for the `Car`'s life.
  int fd();
  /// Does what is due, without blocking.
  void dispatch();

  /// Blocks until the result is here, and serves streams and timers meanwhile.
  template <class T>
  Result<T> wait(Async<T> work) {
    while (!work.ready()) turn(Duration::max());
    return work.take();
  }
  /// Blocks until the condition holds, and gives false if the time ran out first.
  bool run_until(const Callback<bool()>& condition, Duration limit = Duration::max());

  Handle after(Duration delay, Callback<void()> callback);
  Handle every(Duration period, Callback<void()> callback);

 private:
  class Connection;

  void turn(Duration limit);
  void send_request(std::uint64_t id, carhost_request_kind kind, const Method& method, Message request,
                    Duration timeout) override;
  void send_cancel(std::uint64_t id) override;
  void on_unhandled(const Error& error) override;

  std::unique_ptr<Connection> connection_;
};

}  // namespace carhost
