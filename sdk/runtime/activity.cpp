#include "runtime/activity.hpp"

#include "wire/timer_queue.hpp"

#include <string>

namespace carhost::runtime {
namespace {

__attribute__((tls_model("initial-exec"))) thread_local Activity::Account* thread_account = nullptr;
std::atomic<Activity::Account*> loop_account = nullptr;
int measurers = 0;
Duration last_switch{};

}  // namespace

Activity::Account& Activity::account_of(const std::string& id) {
  static auto* accounts = new std::map<std::string, Account>();
  return accounts->try_emplace(id, Account{id}).first->second;
}

Handle Activity::measure() {
  if (measurers++ == 0) last_switch = wire::read_clock(CLOCK_MONOTONIC);
  return Handle([] { --measurers; });
}

const Activity::Account* Activity::on_this_thread() { return thread_account; }
const Activity::Account* Activity::on_loop() { return loop_account.load(std::memory_order_acquire); }

Activity::Activity(Account& account, Thread thread) : outer_(thread_account), thread_(thread) {
  switch_to(&account);
}
Activity::~Activity() { switch_to(outer_); }

void Activity::switch_to(Account* account) const {
  Account* previous = std::exchange(thread_account, account);
  if (thread_ != Thread::LOOP) return;
  loop_account.store(account, std::memory_order_release);
  if (measurers == 0) return;
  const Duration now = wire::read_clock(CLOCK_MONOTONIC);
  if (previous != nullptr) previous->loop_time += now - last_switch;
  last_switch = now;
}

}  // namespace carhost::runtime
