#include "executor.hpp"

#include "script/mailbox.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <array>

namespace carhost::telemetry {
namespace {

constexpr Duration kIdleLife = 90s;
constexpr Duration kLaunchLimit = 30s;

}  // namespace

Async<Outcome> Executor::run(Job job) {
  idle_timer_.reset();
  job.memory_limit = static_cast<std::uint64_t>(settings_.script_memory_mib) << 20;
  // It may have been killed while it was idle.
  if (!process_ || !post_message(file_.get(), socket_.get(), job)) {
    if (const Status launched = CO_AWAIT(launch()); !launched) {
      process_.reset();
      co_return launched.error().within(settings_.script_program);
    }
    CO_TRY(post_message(file_.get(), socket_.get(), job));
  }
  Result<Outcome> outcome = CO_AWAIT(context_.within(settings_.script_timeout_ms * 1ms, reply()));
  if (outcome) {
    idle_timer_ = context_.after(kIdleLife, [this] { process_.reset(); });
    co_return outcome;
  }
  process_.reset();
  Outcome failed;
  failed.error = {ErrorType::SCRIPT_EXECUTOR_ERROR,
                  outcome.code() == Code::TIMED_OUT
                      ? cat("the handler ran for more than ", settings_.script_timeout_ms, " ms")
                      : cat("the script's process failed: ", outcome.error())};
  co_return failed;
}

Async<void> Executor::launch() {
  std::array<int, 2> ends{};
  file_ = Fd(::memfd_create("telemetry", MFD_CLOEXEC));
  if (!file_ || ::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0)
    co_return errno_error("cannot make its mailbox");
  socket_ = Fd(ends[0]);
  ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
  process_ = CO_TRY(
      Process::start(context_, {.command = {settings_.script_program, cat(settings_.script_memory_mib)},
                                .input = file_,
                                .output = Fd(ends[1])}));
  CO_TRY(context_.within(kLaunchLimit, reply()));
  co_return {};
}

Async<Outcome> Executor::reply() {
  const Promise<void> readable;
  Handle watch =
      context_.watch_fd(socket_, CARHOST_READABLE, [readable](std::uint32_t) { readable.resolve({}); });
  CO_TRY(readable.async());
  watch.reset();
  Result<Outcome> outcome = take_message<Outcome>(file_.get(), socket_.get());
  if (outcome.code() != Code::DISCONNECTED) co_return outcome;
  const ProcessExit exit = CO_TRY(process_->wait());
  co_return make_error(Code::FAILED, exit, exit.output.empty() ? "" : ": ", exit.output);
}

}  // namespace carhost::telemetry
