#include <carhost/client.hpp>

#include "client/waiter.hpp"
#include "wire/channel.hpp"
#include "wire/timer_queue.hpp"

#include <poll.h>
#include <sys/socket.h>

#include <cstdio>
#include <stdexcept>

namespace carhost {
namespace {

constexpr Duration kFirstRetry = 10ms;
constexpr Duration kLastRetry = 500ms;
// The host enforces deadlines. The client's own is for a host that has stopped answering.
constexpr Duration kDeadlineGrace = 1s;
// A blocking read saves the poll before it, and is used while no timer is this close.
constexpr Duration kBlockingReadLimit = 250ms;
constexpr std::size_t kMaxUnsentBytes = std::size_t{16} << 20;

Duration steady_now() { return wire::read_clock(CLOCK_MONOTONIC); }

}  // namespace

/// The socket, the requests that are on it, and the reconnecting.
class Car::Connection : carhost::Pinned {
 public:
  Connection(Car& car, std::string path) : car_(car), given_path_(std::move(path)) { connect(); }

  const Status& status() const { return status_; }

  Handle on_change(Callback<void(const Status&)> callback) {
    const std::uint64_t number = next_listener_++;
    listeners_->emplace(number, std::move(callback));
    return Handle([listeners = listeners_, number] { listeners->extract(number); });
  }

  Handle add_timer(Duration delay, Duration period, Callback<void()> callback) {
    Handle timer = timers_.add(wire::saturating_sum(steady_now(), delay), period, std::move(callback));
    update_waiter();
    return timer;
  }

  int fd() {
    if (!waiter_) waiter_.emplace();
    update_waiter();
    return waiter_->fd();
  }

  void request(std::uint64_t id, const wire::Request& request) {
    if (!channel_ && request.kind == CARHOST_CALL) connect();
    Status refusal = wire::check_size(request.message);
    if (channel_ && channel_->unsent_bytes() > kMaxUnsentBytes)
      refusal = make_error(Code::TRY_AGAIN, "the host is not reading");
    if (!channel_ && request.kind == CARHOST_CALL) refusal = status_;
    if (!refusal) return fail_after({}, id, refusal.error());

    if (request.kind == CARHOST_STREAM) {
      streams_.emplace(id, request);
      if (!channel_) {
        deadlines_[id] = add_timer({}, {}, [this, id] { interrupt_unopened(id); });
        return;
      }
    }
    send(wire::request_frame(id, request, text_));
    if (request.kind != CARHOST_CALL) return;
    // An app that was idle learns only now that its host is gone. No host has seen this call, so the next
    // may.
    if (is_broken_ && !dispatching_) unsent_calls_.emplace(id, request);
    fail_after(wire::saturating_sum(request.timeout, kDeadlineGrace), id, {Code::TIMED_OUT, "no answer"});
  }

  void cancel(std::uint64_t id) {
    forget(id);
    if (channel_) send({wire::Kind::CANCEL, id});
  }

  void turn(Duration limit) {
    if (dispatching_) throw std::logic_error("a carhost callback must not wait or dispatch");
    dispatching_ = true;
    try {
      exchange(std::min(limit, std::max(timers_.next_due() - steady_now(), Duration(0))));
      timers_.run_due(steady_now());
    } catch (...) {
      end_turn();
      throw;
    }
    end_turn();
  }

 private:
  void end_turn() {
    dispatching_ = false;
    flush();
  }

  void connect() {
    path_ = given_path_.empty() ? default_socket_path() : given_path_;
    auto socket = wire::connect_to(path_);
    if (!socket) {
      status_ = make_error(Code::DISCONNECTED, "cannot reach the host at ", socket.error());
      return retry_later();
    }
    const timeval limit{0, kBlockingReadLimit / 1us};
    ::setsockopt(socket->get(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    channel_.emplace(std::move(*socket));
    greeted_ = false;
    is_broken_ = false;
    status_ = {};
    channel_->send(wire::hello_frame());
    for (const auto& [id, stream] : streams_) channel_->send(wire::request_frame(id, stream.view(), text_));
    retry_.reset();
    if (!dispatching_) flush();
  }

  void retry_later() {
    was_away_ = true;
    retry_ = add_timer(retry_delay_, {}, [this] { connect(); });
    retry_delay_ = std::min(2 * retry_delay_, kLastRetry);
  }

  void lose(const Error& cause) {
    channel_.reset();
    status_ = make_error(Code::DISCONNECTED, "lost the host at ", path_, ": ", cause);
    retry_later();
    // Callbacks may make requests, and so connect again: take stock first.
    const Status loss = status_;
    const bool was_greeted = greeted_;
    std::vector<std::uint64_t> streams;
    std::vector<std::uint64_t> calls;
    for (const auto& stream : streams_) streams.push_back(stream.first);
    for (const auto& call : deadlines_) {
      if (!streams_.contains(call.first) && !unsent_calls_.contains(call.first)) calls.push_back(call.first);
    }
    for (const std::uint64_t id : streams) car_.deliver_notice(id, CARHOST_INTERRUPTED, 0);
    for (const std::uint64_t id : calls) finish(id, loss, {});
    if (was_greeted) tell_listeners(loss);
    while (!unsent_calls_.empty()) {
      const auto call = unsent_calls_.extract(unsent_calls_.begin());
      request(call.key(), call.mapped().view());
    }
  }

  void tell_listeners(const Status& status) {
    for (const auto& [number, listener] : Listeners(*listeners_)) {
      if (listeners_->contains(number)) listener(status);
    }
  }

  void interrupt_unopened(std::uint64_t id) {
    deadlines_.erase(id);
    if (!channel_) car_.deliver_notice(id, CARHOST_INTERRUPTED, 0);
  }

  void fail_after(Duration delay, std::uint64_t id, Error error) {
    deadlines_[id] = add_timer(delay, {}, [this, id, error = std::move(error)] {
      cancel(id);
      car_.deliver_finish(id, error, {});
    });
  }

  void forget(std::uint64_t id) {
    deadlines_.erase(id);
    streams_.erase(id);
    unsent_calls_.erase(id);
  }

  void finish(std::uint64_t id, const Status& status, Message reply) {
    forget(id);
    car_.deliver_finish(id, status, reply);
  }

  void send(const wire::Frame& frame) {
    channel_->send(frame);
    if (!dispatching_) flush();
  }

  void flush() {
    // After a failed write the next read fails too, and that is where callbacks may run.
    if (channel_ && !channel_->flush()) {
      is_broken_ = true;
      ::shutdown(channel_->socket().get(), SHUT_RDWR);
    }
    update_waiter();
  }

  void update_waiter() {
    if (!waiter_ || dispatching_) return;
    waiter_->update(channel_ ? channel_->socket() : Fd(), channel_ && channel_->unsent_bytes() > 0,
                    timers_.next_due(), steady_now());
  }

  void exchange(Duration limit) {
    const bool wants_to_write = channel_ && channel_->unsent_bytes() > 0;
    // While a reply is due, a poll is quicker: a blocked read also wakes, in vain, when the host takes the
    // call.
    const bool blocks = channel_ && !wants_to_write && deadlines_.empty() && limit > kBlockingReadLimit;
    if (!blocks && limit > 0ns) {
      pollfd socket{channel_ ? channel_->socket().get() : -1,
                    static_cast<short>(POLLIN | (wants_to_write ? POLLOUT : 0)), 0};
      const timespec time = wire::to_timespec(limit);
      ::ppoll(&socket, 1, &time, nullptr);
    }
    if (!channel_) return;
    Status status = channel_->receive(blocks);
    wire::Frame frame;
    while (status && channel_->next(frame)) {
      if (greeted_) {
        deliver(frame);
      } else {
        status = greet(frame);
      }
    }
    if (status) status = channel_->fault();
    if (!status) lose(status.error());
  }

  Status greet(const wire::Frame& frame) {
    if (frame.kind == wire::Kind::FINISH) CARHOST_TRY(wire::status_of(frame));
    CARHOST_TRY(wire::check_hello(frame));
    greeted_ = true;
    retry_delay_ = kFirstRetry;
    if (std::exchange(was_away_, false)) tell_listeners({});
    return {};
  }

  void deliver(const wire::Frame& frame) {
    if (frame.kind == wire::Kind::EVENT) return car_.deliver_event(frame.id, frame.message);
    if (frame.kind == wire::Kind::FINISH) return finish(frame.id, wire::status_of(frame), frame.message);
    if (frame.kind == wire::Kind::NOTICE)
      car_.deliver_notice(frame.id, wire::notice_of(frame), wire::count_of(frame));
  }

  using Listeners = std::map<std::uint64_t, Callback<void(const Status&)>>;

  Car& car_;
  const std::string given_path_;
  std::string path_;
  Status status_;
  wire::TimerQueue timers_;
  std::optional<wire::Channel> channel_;
  std::optional<client::Waiter> waiter_;
  std::map<std::uint64_t, wire::OwnedRequest> streams_;
  std::map<std::uint64_t, wire::OwnedRequest> unsent_calls_;
  std::unordered_map<std::uint64_t, Handle> deadlines_;
  std::shared_ptr<Listeners> listeners_ = std::make_shared<Listeners>();
  std::uint64_t next_listener_ = 0;
  Handle retry_;
  Duration retry_delay_ = kFirstRetry;
  std::string text_;
  bool greeted_ = false;
  bool is_broken_ = false;
  bool was_away_ = false;
  bool dispatching_ = false;
};

Car::Car(std::string socket_path)
    : connection_(std::make_unique<Connection>(*this, std::move(socket_path))) {}
Car::~Car() { close_bus(); }

Status Car::connection() const { return connection_->status(); }
Handle Car::on_connection(Callback<void(const Status&)> callback) {
  return connection_->on_change(std::move(callback));
}
int Car::fd() { return connection_->fd(); }
void Car::dispatch() { turn({}); }
void Car::turn(Duration limit) { connection_->turn(limit); }

bool Car::run_until(const Callback<bool()>& condition, Duration limit) {
  const Duration deadline = wire::saturating_sum(steady_now(), limit);
  while (!condition()) {
    const Duration left = deadline - steady_now();
    if (left <= 0ns) return false;
    turn(left);
  }
  return true;
}

Handle Car::after(Duration delay, Callback<void()> callback) {
  return connection_->add_timer(delay, {}, std::move(callback));
}
Handle Car::every(Duration period, Callback<void()> callback) {
  return connection_->add_timer(period, std::max(period, Duration(1)), std::move(callback));
}

void Car::send_request(std::uint64_t id, carhost_request_kind kind, const Method& method, Message request,
                       Duration timeout) {
  connection_->request(id, {kind, method, request, timeout});
}
void Car::send_cancel(std::uint64_t id) { connection_->cancel(id); }
void Car::on_unhandled(const Error& error) { std::fprintf(stderr, "carhost: %s\n", error.message.c_str()); }

}  // namespace carhost
