#include <carhost/file.hpp>
#include <carhost/interfaces/performance.hpp>
#include <carhost/plugin.hpp>
#include <carhost/procfs.hpp>

#include <sched.h>

namespace carhost::performance {
namespace {

static_assert(int{SCHED_OTHER} == static_cast<int>(Policy::DEFAULT) &&
              int{SCHED_FIFO} == static_cast<int>(Policy::FIFO) &&
              int{SCHED_RR} == static_cast<int>(Policy::RR));

/// The thread's id here, which differs from the caller's own if that runs in a container.
Result<int> find_own_thread(const Caller& caller, int tid) {
  for (const int candidate : procfs::thread_ids(caller.pid)) {
    const std::string status =
        read_file(cat("/proc/", caller.pid, "/task/", candidate, "/status")).value_or("");
    const std::vector<std::string> ids = split(procfs::value_of(status, "NSpid:"), '\t');
    const std::vector<std::string> uids = split(procfs::value_of(status, "Uid:"), '\t');
    // A connection can outlive the process that made it, whose pid may be another user's by now.
    if ((ids.empty() ? cat(candidate) : ids.back()) == cat(tid) && contains(uids, cat(caller.uid)))
      return candidate;
  }
  return not_found(caller, " has no thread ", tid);
}

Status apply_priority(const Caller& caller, const ThreadPriority& wanted) {
  const int thread = CARHOST_TRY(find_own_thread(caller, wanted.tid));
  const sched_param parameter{wanted.policy == Policy::DEFAULT ? 0 : wanted.priority};
  // Without the flag, one grant would spread to every program that the thread starts.
  const int policy = static_cast<int>(wanted.policy) | SCHED_RESET_ON_FORK;
  if (::sched_setscheduler(thread, policy, &parameter) == 0) return {};
  return make_error(Code::INTERNAL, errno_error("the kernel refused the priority"),
                    "; the service needs CAP_SYS_NICE, and the app's cgroup needs real-time runtime");
}

Result<ThreadPriority> read_priority(const Caller& caller, int tid) {
  const int thread = CARHOST_TRY(find_own_thread(caller, tid));
  const int flagged = ::sched_getscheduler(thread);
  sched_param parameter{};
  if (flagged < 0 || ::sched_getparam(thread, &parameter) != 0) return errno_error(cat("the thread ", tid));
  const auto policy = static_cast<Policy>(flagged & ~SCHED_RESET_ON_FORK);
  if (!is_known(policy))
    return unavailable("the thread ", tid, " has the policy ", policy, ", which is not DEFAULT, FIFO or RR");
  return ThreadPriority{tid, policy, parameter.sched_priority};
}

}  // namespace

class Performance final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> set_thread_priority(Caller caller, ThreadPriority wanted) override {
    if (!is_known(wanted.policy))
      return invalid_argument("the policy is DEFAULT, FIFO or RR, not ", wanted.policy);
    if (wanted.policy != Policy::DEFAULT && (wanted.priority < 1 || wanted.priority > 99))
      return invalid_argument("the priority of ", wanted.policy, " is 1 to 99, not ", wanted.priority);
    return context().offload([caller, wanted] { return apply_priority(caller, wanted); });
  }

  Async<ThreadPriority> get_thread_priority(Caller caller, Thread thread) override {
    return context().offload([caller, thread] { return read_priority(caller, thread.tid); });
  }
};

}  // namespace carhost::performance

CARHOST_PLUGIN(carhost::performance::Performance)
