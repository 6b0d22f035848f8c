#pragma once

#include "runtime/loop.hpp"

#include <carhost/fd.hpp>

#include <thread>

namespace carhost::conformance {

/// A loop on the real clock, for a program that runs one driver for some seconds.
class RealLoop final : public runtime::Loop {
 public:
  RealLoop();
  ~RealLoop() override;

  Duration now() const override { return wire::read_clock(CLOCK_BOOTTIME); }
  Duration wall_time() const override { return wire::read_clock(CLOCK_REALTIME); }
  Duration steady_time() const override { return wire::read_clock(CLOCK_MONOTONIC); }
  Result<Handle> watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) override;
  void run_work(Callback<void()> work, Callback<void()> done) override;

  /// False if the time ran out first.
  bool run_until(const Callback<bool()>& condition, Duration limit);

 private:
  struct Job {
    Callback<void()> work;
    std::thread thread;
  };

  void wake_up() override;
  void await_descriptor(Duration limit);

  Fd epoll_;
  Fd wake_;
  std::map<int, Callback<void(std::uint32_t)>> watches_;
  Handle waking_;
  std::map<std::uint64_t, Job> jobs_;
  std::uint64_t next_job_ = 0;
};

}  // namespace carhost::conformance
