#include "testkit/virtual_loop.hpp"

#include <poll.h>
#include <sys/eventfd.h>

#include <stdexcept>

namespace carhost::testing {

VirtualLoop::VirtualLoop() : wake_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {}

void VirtualLoop::wake_up() { ::eventfd_write(wake_.get(), 1); }

Result<Handle> VirtualLoop::watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) {
  for (const auto& [number, watch] : *watches_) {
    if (watch.fd == fd) return invalid_argument("descriptor ", fd, " is watched already");
  }
  const std::uint64_t number = next_watch_++;
  watches_->emplace(number, Watch{fd, events, std::move(callback)});
  return Handle([watches = watches_, number] { watches->extract(number); });
}

void VirtualLoop::run_work(Callback<void()> work, Callback<void()> done) {
  defer([work = std::move(work), done = std::move(done)] {
    work();
    done();
  });
}

bool VirtualLoop::poll(Duration real_limit) {
  if (watches_->empty() && real_limit == 0ns) return false;
  std::vector<pollfd> fds;
  std::vector<std::uint64_t> numbers;
  for (const auto& [number, watch] : *watches_) {
    const int wanted = ((watch.events & CARHOST_READABLE) != 0 ? POLLIN : 0) |
                       ((watch.events & CARHOST_WRITABLE) != 0 ? POLLOUT : 0);
    fds.push_back({watch.fd, static_cast<short>(wanted), 0});
    numbers.push_back(number);
  }
  fds.push_back({wake_.get(), POLLIN, 0});
  const timespec limit = wire::to_timespec(real_limit);
  if (::ppoll(fds.data(), fds.size(), &limit, nullptr) <= 0) return false;

  eventfd_t wakes = 0;
  ::eventfd_read(wake_.get(), &wakes);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const auto watch = watches_->find(numbers[i]);
    if (fds[i].revents == 0 || watch == watches_->end()) continue;
    const std::uint32_t ready = ((fds[i].revents & ~POLLOUT) != 0 ? CARHOST_READABLE : 0) |
                                ((fds[i].revents & ~POLLIN) != 0 ? CARHOST_WRITABLE : 0);
    watch->second.callback(ready & watch->second.events);
  }
  return true;
}

void VirtualLoop::settle() {
  constexpr int kMaxTurns = 1'000'000;
  for (int turn = 0; turn < kMaxTurns; ++turn) {
    if (run_deferred() || run_posted()) continue;
    const bool had_io = poll({});
    if (!had_io && timers().next_due() > now_) return;
    timers().run_due(now_);
  }
  throw std::runtime_error(
      "the loop never comes to rest: a timer without delay, or a descriptor that stays ready");
}

bool VirtualLoop::advance_until(const Callback<bool()>& condition, Duration limit) {
  const Duration end = wire::saturating_sum(now_, limit);
  for (settle(); !condition(); settle()) {
    if (now_ == end) return false;
    now_ = std::min(end, timers().next_due());
  }
  return true;
}

bool VirtualLoop::await_io(const Callback<bool()>& condition, Duration real_limit) {
  // The condition may depend on another process, which wakes nobody here.
  constexpr Duration kRecheck = 5ms;
  const Duration end = wire::read_clock(CLOCK_MONOTONIC) + real_limit;
  for (settle(); !condition(); settle()) {
    if (wire::read_clock(CLOCK_MONOTONIC) > end) return false;
    poll(kRecheck);
  }
  return true;
}

}  // namespace carhost::testing
