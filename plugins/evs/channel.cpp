#include "channel.hpp"

#include <sys/random.h>

namespace carhost::evs {
namespace {

constexpr Duration kReopenPause = 1s;
constexpr int kTimeoutsUntilHung = 3;

/// Never 0, and small enough for a JSON number.
std::uint64_t new_token(Duration now) {
  // Early in a boot the kernel may have no randomness yet, and the view must not wait for it.
  auto bits = static_cast<std::uint64_t>(now.count());
  [[maybe_unused]] const auto filled = ::getrandom(&bits, sizeof bits, GRND_NONBLOCK);
  return bits % ((std::uint64_t{1} << 53) - 1) + 1;
}

}  // namespace

Channel::Channel(Context& context, const Settings& settings, CameraSetup setup,
                 Callback<void(const CameraStatus&)> on_status)
    : context_(context),
      settings_(settings),
      setup_(std::move(setup)),
      on_status_(std::move(on_status)),
      feed_(context, settings, setup_,
            {[this] { publish(); }, [this](const Error& error) { on_failure(error); },
             [this](std::uint64_t client) { on_stall(client); }}) {}

void Channel::set_driver(const std::string& driver) {
  if (driver == driver_) return;
  if (!driver_.empty()) lose_camera(unavailable("the camera '", setup_.id, "' is gone"));
  driver_ = driver;
  failure_.reset();
  reopen_timer_.reset();
  publish();
  if (triggered_) request(Priority::HIGH);
  settle();
}

void Channel::set_trigger(bool on) {
  if (std::exchange(triggered_, on) == on) return;
  if (on) {
    request(Priority::HIGH);
  } else {
    withdraw();
  }
  settle();
}

void Channel::set_display(bool on) {
  if (std::exchange(display_on_, on) == on) return;
  if (!on) withdraw();
  if (on && triggered_ && !is_viewer_awaited()) request(Priority::HIGH);
  settle();
}

Status Channel::start_activity() {
  if (setup_.type == Type::SURROUNDVIEW) return unavailable("only the vehicle can ask for SURROUNDVIEW");
  CARHOST_TRY(require_available());
  if (status_.state != State::INACTIVE && last_priority_ == Priority::HIGH)
    return make_error(Code::TRY_AGAIN, setup_.type, " is busy with a request of higher priority");
  request(Priority::NORMAL);
  settle();
  return {};
}

void Channel::stop_activity() {
  withdraw();
  settle();
}

void Channel::serve(Stream<Order> stream) {
  ++viewer_count_;
  if (triggered_ && !is_viewer_awaited()) request(Priority::HIGH);
  stream.send(order_);
  viewers_.add(std::move(stream), [this] { --viewer_count_; });
  settle();
}

Result<Token> Channel::issue_token() {
  CARHOST_TRY(require_available());
  if (token_ == 0) token_ = new_token(context_.now());
  return Token{token_};
}

Status Channel::start_stream(const Caller& caller, std::uint64_t token, Stream<Update> stream) {
  CARHOST_TRY(require_available());
  const bool is_privileged = token != 0 && token == token_;
  if (is_privileged) {
    if (privileged_) feed_.remove(*privileged_);
    privileged_ = stream.id();
    request_timer_.reset();
    timeouts_ = 0;
  }
  last_priority_ = is_privileged ? Priority::HIGH : Priority::LOW;
  requested_ = false;
  stream.on_close([this, client = stream.id()] { on_death(client); });
  feed_.add(caller.connection, std::move(stream));
  settle();
  return {};
}

void Channel::stop_streams(std::uint64_t connection) {
  for (const std::uint64_t client : feed_.clients(connection)) drop(client);
  settle();
}

Status Channel::require_available() const {
  if (failure_) return *failure_;
  if (driver_.empty()) return unavailable(setup_.type, ": no driver has a working camera '", setup_.id, "'");
  return {};
}

void Channel::request(Priority priority) {
  if (!is_available() || privileged_ || (setup_.viewer.empty() && viewer_count_ == 0)) return;
  requested_ = true;
  last_priority_ = priority;
  if (priority == Priority::HIGH) {
    token_ = new_token(context_.now());
    request_timer_ = context_.after(settings_.request_timeout_ms * 1ms, [this] { on_request_timeout(); });
    // The camera gets ready while the viewer starts.
    feed_.open(driver_);
  }
  order_ = {setup_.type, true, is_viewer_awaited() ? token_ : 0};
  viewers_.send(order_);
  launcher_.launch();
}

void Channel::relaunch() {
  if (is_viewer_awaited()) launcher_.launch();
}

void Channel::on_request_timeout() {
  context_.log().warning("the viewer of ", setup_.type, " has not opened its stream; asking again");
  request_timer_.reset();
  requested_ = false;
  publish();
  if (++timeouts_ % kTimeoutsUntilHung == 0) launcher_.restart();
  request(Priority::HIGH);
  if (!is_viewer_awaited()) withdraw();
  settle();
}

void Channel::withdraw() {
  // First, so that the viewer does not take the end of its stream for a fault.
  if (std::exchange(order_, {setup_.type}).show) viewers_.send(order_);
  request_timer_.reset();
  requested_ = false;
  timeouts_ = 0;
  token_ = 0;
  if (privileged_) feed_.remove(*privileged_);
  privileged_.reset();
  last_priority_ = Priority::LOW;
}

void Channel::drop(std::uint64_t client) {
  feed_.remove(client);
  const bool was_last = feed_.clients().empty();
  if (is_viewer_awaited() && was_last) {
    requested_ = true;
    last_priority_ = Priority::HIGH;
  } else if (privileged_ == client || (was_last && !requested_)) {
    withdraw();
  }
}

void Channel::on_death(std::uint64_t client) {
  const bool was_viewer = privileged_ == client;
  const bool is_wanted = triggered_ || (was_viewer && last_priority_ == Priority::HIGH);
  if (is_wanted && display_on_ && !is_viewer_awaited() && (was_viewer || !privileged_)) {
    feed_.remove(client);
    privileged_.reset();
    request(Priority::HIGH);
    // The compositor may still list the dead viewer's window, and raise that instead of starting another.
    relaunch_timer_ = context_.after(Launcher::kPause, [this] { relaunch(); });
    if (!is_viewer_awaited()) withdraw();
  } else {
    drop(client);
  }
  settle();
}

void Channel::on_stall(std::uint64_t client) {
  if (privileged_ != client) return;
  // Its window still shows its last frame.
  context_.log().warning("the viewer of ", setup_.type, " has stopped taking frames");
  feed_.remove(client, make_error(Code::TIMED_OUT, "the viewer did not release its frames"));
  on_death(client);
  launcher_.restart();
}

void Channel::on_failure(const Error& error) {
  failure_ = unavailable(setup_.type, ": the camera '", setup_.id, "' failed: ", error);
  lose_camera(*failure_);
  reopen_timer_ = context_.after(kReopenPause, [this] {
    failure_.reset();
    publish();
    if (triggered_) request(Priority::HIGH);
    settle();
  });
  settle();
}

void Channel::lose_camera(const Error& why) {
  if (status_.state != State::UNAVAILABLE) context_.log().warning(why);
  for (const std::uint64_t client : feed_.clients()) feed_.remove(client, why);
  feed_.close();
  // While the vehicle asks for the view, the viewer stays up to say that there is no picture.
  if (!triggered_) return withdraw();
  request_timer_.reset();
  requested_ = false;
  privileged_.reset();
  token_ = 0;
}

void Channel::settle() {
  if (is_available() && (is_viewer_awaited() || !feed_.clients().empty())) {
    feed_.open(driver_);
  } else {
    feed_.close();
  }
  publish();
}

void Channel::publish() {
  State state = feed_.clients().empty() ? State::INACTIVE : State::ACTIVE;
  if (requested_) state = State::REQUESTED;
  if (!is_available()) state = State::UNAVAILABLE;
  const CameraStatus status{setup_.type, state, triggered_, feed_.frozen()};
  if (std::exchange(status_, status) != status) on_status_(status);
}

std::string Channel::describe() const {
  return cat(setup_.type, " '", setup_.id, "' of ", driver_.empty() ? "no driver" : driver_, ": ",
             status_.state, triggered_ ? ", triggered" : "", status_.frozen ? ", frozen" : "", ", ",
             viewer_count_, " viewers, ", feed_.describe());
}

}  // namespace carhost::evs
