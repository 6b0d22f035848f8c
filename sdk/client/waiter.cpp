#include "client/waiter.hpp"

#include "wire/timer_queue.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <system_error>

namespace carhost::client {

Waiter::Waiter()
    : poller_(::epoll_create1(EPOLL_CLOEXEC)), timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)) {
  epoll_event readable{EPOLLIN, {}};
  if (!poller_ || !timer_ || ::epoll_ctl(poller_.get(), EPOLL_CTL_ADD, timer_.get(), &readable) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot make a descriptor to poll");
  }
}

void Waiter::update(const Fd& socket, bool wants_to_write, Duration due, Duration now) {
  epoll_event wanted{wants_to_write ? EPOLLIN | EPOLLOUT : EPOLLIN, {}};
  if (socket != socket_) {
    if (socket_) ::epoll_ctl(poller_.get(), EPOLL_CTL_DEL, socket_.get(), nullptr);
    if (socket) ::epoll_ctl(poller_.get(), EPOLL_CTL_ADD, socket.get(), &wanted);
    socket_ = socket;
  } else if (socket && wants_to_write != wants_to_write_) {
    ::epoll_ctl(poller_.get(), EPOLL_CTL_MOD, socket.get(), &wanted);
  }
  wants_to_write_ = wants_to_write;

  // Waking once too early is cheaper than setting the timer for every call. Setting it also clears it.
  if (due >= armed_ && armed_ > now) return;
  const itimerspec time{{}, due == Duration::max() ? timespec{} : wire::to_timespec(due)};
  ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &time, nullptr);
  armed_ = due;
}

}  // namespace carhost::client
