#include "common/uv_loop.hpp"

#include <sys/timerfd.h>

namespace carhost::common {
namespace {

/// A libuv handle with its callback. libuv lets go of it a turn after it is closed.
template <class UvHandle, class Signature>
struct Source {
  UvHandle handle{};
  Callback<Signature> callback;
  int events = 0;

  static Source& of(UvHandle* from) { return *static_cast<Source*>(from->data); }

  static Handle own(std::unique_ptr<Source> source) {
    source->handle.data = source.get();
    return Handle([open = source.release()] {
      ::uv_close(reinterpret_cast<uv_handle_t*>(&open->handle),
                 [](uv_handle_t* closed) { delete static_cast<Source*>(closed->data); });
      open->callback = {};
    });
  }
};

struct PoolWork {
  uv_work_t request{};
  Callback<void()> work;
  Callback<void()> done;
};

}  // namespace

UvLoop::UvLoop() : timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)) {
  if (!timer_ || ::uv_loop_init(&loop_) != 0) Status(errno_error("cannot make the event loop")).value();
  loop_.data = this;
  ::uv_idle_init(&loop_, &stay_awake_);
  ::uv_async_init(&loop_, &posted_, [](uv_async_t* handle) { woken(handle->loop).run_posted(); });
  ::uv_prepare_init(&loop_, &before_sleep_);
  ::uv_prepare_start(&before_sleep_, [](uv_prepare_t* handle) { woken(handle->loop).before_sleep(); });
  // Setting the timer again clears it, so it is never read.
  timer_watch_ =
      watch(timer_.get(), CARHOST_READABLE, [this](std::uint32_t) { armed_ = Duration::min(); }).value();
}

UvLoop& UvLoop::woken(uv_loop_t* loop) {
  auto& self = *static_cast<UvLoop*>(loop->data);
  if (!std::exchange(self.is_in_turn_, true) && self.observer_ != nullptr)
    self.observer_->turn_begins(self.steady_time());
  return self;
}

void UvLoop::before_sleep() {
  run_deferred();
  const Duration time = steady_time();
  if (timers().next_due() <= time) {
    timers().run_due(time);
    run_deferred();
  }

  const Duration due = timers().next_due();
  if (due != Duration::max() && due <= steady_time()) {
    ::uv_idle_start(&stay_awake_, [](uv_idle_t*) {});
  } else {
    ::uv_idle_stop(&stay_awake_);
    // A timer that was cancelled may cause one early wake. That is cheaper than a system call for each
    // deadline.
    if (due < armed_ || armed_ == Duration::min()) {
      const itimerspec setting{{}, due == Duration::max() ? timespec{} : wire::to_timespec(due)};
      ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
      armed_ = due;
    }
  }
  is_in_turn_ = false;
  if (observer_ != nullptr) observer_->turn_ends();
}

void UvLoop::run() { ::uv_run(&loop_, UV_RUN_DEFAULT); }

Result<Handle> UvLoop::watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) {
  using Watch = Source<uv_poll_t, void(std::uint32_t)>;
  static_assert(int{CARHOST_READABLE} == UV_READABLE && int{CARHOST_WRITABLE} == UV_WRITABLE);
  auto watch = std::make_unique<Watch>();
  watch->callback = std::move(callback);
  watch->events = static_cast<int>(events) & (UV_READABLE | UV_WRITABLE);
  if (const int error = ::uv_poll_init(&loop_, &watch->handle, fd); error != 0) {
    return invalid_argument("cannot watch descriptor ", fd, ": ", ::uv_strerror(error));
  }
  struct Ready {
    static void run(uv_poll_t* handle, int status, int ready) {
      woken(handle->loop);
      Watch& self = Watch::of(handle);
      // On POLLERR libuv stops the watch. For the owner it is readiness: its next read or write gives the
      // cause.
      if (status < 0) ::uv_poll_start(handle, self.events, &run);
      self.callback(static_cast<std::uint32_t>(status < 0 ? self.events : ready & self.events));
    }
  };
  ::uv_poll_start(&watch->handle, watch->events, &Ready::run);
  return Watch::own(std::move(watch));
}

Handle UvLoop::on_signal(int number, Callback<void()> callback) {
  using Signal = Source<uv_signal_t, void()>;
  auto signal = std::make_unique<Signal>();
  signal->callback = std::move(callback);
  ::uv_signal_init(&loop_, &signal->handle);
  ::uv_signal_start(
      &signal->handle,
      [](uv_signal_t* handle, int) {
        woken(handle->loop);
        Signal::of(handle).callback();
      },
      number);
  return Signal::own(std::move(signal));
}

void UvLoop::run_work(Callback<void()> work, Callback<void()> done) {
  auto* job = new PoolWork{{}, std::move(work), std::move(done)};
  job->request.data = job;
  ::uv_queue_work(
      &loop_, &job->request, [](uv_work_t* request) { static_cast<PoolWork*>(request->data)->work(); },
      [](uv_work_t* request, int) {
        woken(request->loop);
        std::unique_ptr<PoolWork>(static_cast<PoolWork*>(request->data))->done();
      });
}

}  // namespace carhost::common
