#include <carhost/interfaces/performance.hpp>
#include <carhost/testing/rig.hpp>

#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>

using namespace carhost;
using namespace carhost::performance;

namespace {

/// A thread of the test's own, which sleeps.
struct Sleeper {
  Sleeper() { REQUIRE(rig.start()); }
  ~Sleeper() {
    wake.set_value();
    thread.join();
  }

  Status set(Policy policy, int priority) {
    return rig.wait(service.set_thread_priority({tid, policy, priority}));
  }
  Result<ThreadPriority> get() { return rig.wait(service.get_thread_priority({tid})); }

  std::promise<int> started;
  std::promise<void> wake;
  std::thread thread{[this] {
    started.set_value(::gettid());
    wake.get_future().wait();
  }};
  int tid = started.get_future().get();
  testing::Rig rig;
  Proxy service{rig.client("MANAGE_THREAD_PRIORITY", ::getuid())};
};

}  // namespace

TEST_CASE_METHOD(Sleeper, "a real-time priority reaches the kernel, and DEFAULT takes it away") {
  const sched_param lowest{1};
  if (::sched_setscheduler(tid, SCHED_RR, &lowest) != 0) {
    CHECK_THAT(set(Policy::FIFO, 7).error().message, Catch::Contains("CAP_SYS_NICE"));
    WARN("skipped: this process may not use real-time priorities");
    return;
  }
  REQUIRE(set(Policy::FIFO, 7));
  CHECK(::sched_getscheduler(tid) == (SCHED_FIFO | SCHED_RESET_ON_FORK));
  CHECK(*get() == ThreadPriority{tid, Policy::FIFO, 7});
  REQUIRE(set(Policy::DEFAULT, 50));
  CHECK(*get() == ThreadPriority{tid, Policy::DEFAULT, 0});
}

TEST_CASE_METHOD(Sleeper, "a priority out of range, or an unknown policy, is refused") {
  CHECK(set(Policy::FIFO, 0).code() == Code::INVALID_ARGUMENT);
  CHECK(set(Policy::FIFO, 100).code() == Code::INVALID_ARGUMENT);
  CHECK(set(static_cast<Policy>(SCHED_BATCH), 1).code() == Code::INVALID_ARGUMENT);
  CHECK(set(Policy::DEFAULT, 50));
}

TEST_CASE_METHOD(Sleeper, "only the caller's own threads are reached") {
  const int child = ::fork();
  if (child == 0) ::_exit(::pause());
  REQUIRE(child > 0);
  CHECK(rig.wait(service.set_thread_priority({child, Policy::RR, 1})).code() == Code::NOT_FOUND);
  CHECK(rig.wait(service.get_thread_priority({child})).code() == Code::NOT_FOUND);
  CHECK(::sched_getscheduler(child) == SCHED_OTHER);
  ::kill(child, SIGKILL);
  ::waitpid(child, nullptr, 0);

  CHECK(rig.wait(service.get_thread_priority({0})).code() == Code::NOT_FOUND);
  CHECK(rig.wait(Proxy(rig.client("*", ::getuid() + 1)).get_thread_priority({tid})).code() ==
        Code::NOT_FOUND);
  CHECK(rig.wait(Proxy(rig.client("", ::getuid())).get_thread_priority({tid})).code() == Code::NOT_PERMITTED);
}

TEST_CASE_METHOD(Sleeper, "a thread under SCHED_BATCH cannot be described") {
  const sched_param none{};
  REQUIRE(::sched_setscheduler(tid, SCHED_BATCH, &none) == 0);
  CHECK(get().code() == Code::UNAVAILABLE);
}
