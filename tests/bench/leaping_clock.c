/* Preloaded into a host, it makes the clocks leap to the loop's next timer whenever the host is idle, until
   an hour has been skipped. */
#define _GNU_SOURCE
#include <stdatomic.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

static const int64_t kSecond = 1000000000;
static const int64_t kHour = 3600 * INT64_C(1000000000);
/* Long enough for a worker thread to answer. */
static const int kIdleMs = 2;

static _Atomic int64_t skipped;
static int loop_timer = -1;
static int64_t due;

static int64_t to_ns(struct timespec time) { return time.tv_sec * kSecond + time.tv_nsec; }
static struct timespec to_timespec(int64_t ns) { return (struct timespec){ns / kSecond, ns % kSecond}; }

static int arm_loop_timer(void) {
  const struct itimerspec real = {{0, 0}, to_timespec(due == 0 ? 0 : due - skipped)};
  return (int)syscall(SYS_timerfd_settime, loop_timer, TFD_TIMER_ABSTIME, &real, NULL);
}

EXPORTED int clock_gettime(clockid_t clock, struct timespec* time) {
  const int result = (int)syscall(SYS_clock_gettime, clock, time);
  if (result == 0 && (clock == CLOCK_MONOTONIC || clock == CLOCK_BOOTTIME || clock == CLOCK_REALTIME))
    *time = to_timespec(to_ns(*time) + skipped);
  return result;
}

/* The loop's timer is the only one with these flags. */
EXPORTED int timerfd_settime(int timer, int flags, const struct itimerspec* setting, struct itimerspec* old) {
  if (flags != TFD_TIMER_ABSTIME) return (int)syscall(SYS_timerfd_settime, timer, flags, setting, old);
  loop_timer = timer;
  due = to_ns(setting->it_value);
  return arm_loop_timer();
}

EXPORTED int epoll_wait(int poller, struct epoll_event* events, int most, int timeout_ms) {
  if (timeout_ms < 0 && due != 0 && skipped < kHour) {
    const int count = epoll_pwait(poller, events, most, kIdleMs, NULL);
    if (count != 0) return count;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    if (due > to_ns(now)) skipped += due - to_ns(now);
    arm_loop_timer();
  }
  return epoll_pwait(poller, events, most, timeout_ms, NULL);
}
