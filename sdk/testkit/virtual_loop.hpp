#pragma once

#include "runtime/loop.hpp"

#include <carhost/fd.hpp>

namespace carhost::testing {

/// A loop whose clock moves only when told to. Descriptors and other threads are real; pool work runs inline.
class VirtualLoop final : public runtime::Loop {
 public:
  VirtualLoop();

  Duration now() const override { return now_; }
  Duration wall_time() const override { return wall_offset_ + now_; }
  Duration steady_time() const override { return now_; }
  Result<Handle> watch(int fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) override;
  void run_work(Callback<void()> work, Callback<void()> done) override;

  void set_wall_time(Duration time) { wall_offset_ = time - now_; }
  /// Runs until nothing is due at the present time. Throws if that never happens.
  void settle();
  bool advance_until(const Callback<bool()>& condition, Duration limit);
  bool await_io(const Callback<bool()>& condition, Duration real_limit);

 private:
  struct Watch {
    int fd;
    std::uint32_t events;
    Callback<void(std::uint32_t)> callback;
  };
  using Watches = std::map<std::uint64_t, Watch>;

  void wake_up() override;
  bool poll(Duration real_limit);

  Duration now_ = 1000s;
  Duration wall_offset_ = 1'700'000'000s;
  Fd wake_;
  std::shared_ptr<Watches> watches_ = std::make_shared<Watches>();
  std::uint64_t next_watch_ = 0;
};

}  // namespace carhost::testing
