#include "real_loop.hpp"

#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <algorithm>

namespace carhost::conformance {

RealLoop::RealLoop()
    : epoll_(::epoll_create1(EPOLL_CLOEXEC)), wake_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  waking_ = RealLoop::watch(wake_.get(), CARHOST_READABLE, [this](std::uint32_t /*events*/) {
              eventfd_t wakes = 0;
              ::eventfd_read(wake_.get(), &wakes);
            }).value();
}

RealLoop::~RealLoop() {
  for (auto& [number, job] : jobs_) job.thread.join();
  while (run_posted() || run_deferred()) {
  }
}

void RealLoop::wake_up() { ::eventfd_write(wake_.get(), 1); }

Result<Handle> RealLoop::watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) {
  epoll_event wanted{.data = {.fd = fd}};
  if ((events & CARHOST_READABLE) != 0) wanted.events |= EPOLLIN;
  if ((events & CARHOST_WRITABLE) != 0) wanted.events |= EPOLLOUT;
  if (::epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &wanted) != 0)
    return errno_error(cat("watching descriptor ", fd));
  watches_[fd] = [events, callback = std::move(callback)](std::uint32_t ready) { callback(ready & events); };
  return Handle([this, fd] {
    ::epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, fd, nullptr);
    watches_.extract(fd);
  });
}

void RealLoop::run_work(Callback<void()> work, Callback<void()> done) {
  const std::uint64_t number = next_job_++;
  Job& job = jobs_[number];
  job.work = std::move(work);
  job.thread = std::thread([this, number, &job, done = std::move(done)]() mutable {
    job.work();
    post([this, number, done = std::move(done)] {
      const auto finished = jobs_.extract(number);
      if (finished.mapped().thread.joinable()) finished.mapped().thread.join();
      done();
    });
  });
}

void RealLoop::await_descriptor(Duration limit) {
  epoll_event ready{};
  const auto limit_ms = std::chrono::ceil<std::chrono::milliseconds>(std::max(limit, 0ns)).count();
  if (::epoll_wait(epoll_.get(), &ready, 1, static_cast<int>(limit_ms)) != 1) return;
  std::uint32_t events = 0;
  if (ready.events != EPOLLOUT) events |= CARHOST_READABLE;
  if (ready.events != EPOLLIN) events |= CARHOST_WRITABLE;
  watches_.at(ready.data.fd)(events);
}

bool RealLoop::run_until(const Callback<bool()>& condition, Duration limit) {
  const Duration end = steady_time() + limit;
  while (true) {
    timers().run_due(steady_time());
    const bool was_busy = run_posted() || run_deferred();
    if (condition()) return true;
    if (steady_time() >= end) return false;
    await_descriptor(was_busy ? 0ns : std::min(end, timers().next_due()) - steady_time());
  }
}

}  // namespace carhost::conformance
