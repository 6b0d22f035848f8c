#pragma once

#include "common/link.hpp"
#include "config/plan.hpp"
#include "daemon/child_process.hpp"
#include "runtime/execution.hpp"

#include <carhost/interfaces/runner.hpp>

namespace carhost::daemon {

/// A plugin in a child process. Nothing that the child sends is believed without a check.
class Isolated final : public runtime::Execution {
 public:
  /// Like the world's callbacks, these run with nothing else on the stack, and may destroy the execution.
  struct Handlers {
    Callback<void(const Status&)> on_loaded;
    /// It crashed, hung or broke the protocol.
    Callback<void(const Error&)> on_death;
  };

  Isolated(runtime::Loop& loop, ChildProcesses& children, config::Launch launch, runtime::World world,
           Handlers handlers);

  /// Starts the process and has it load the plugin.
  Status spawn();
  const common::Link& link() const { return *link_; }

  void start(Peer& outside, const std::string& handover) override;
  void stop() override { tell(runner::Verb::STOP); }
  void tell(carhost_news news) override { tell(runner::Verb::NEWS, news); }
  Async<std::string> dump() override { return ask(runner::Verb::DUMP); }
  Async<std::string> handover() override { return ask(runner::Verb::HANDOVER); }
  int pid() const override { return child_.pid; }

  void request(std::uint64_t id, const runtime::Request& request) override { link_->request(id, request); }
  void cancel(std::uint64_t id) override { link_->cancel(id); }
  void event(std::uint64_t id, Message event, std::uint64_t merge_key) override {
    link_->event(id, event, merge_key);
  }
  void notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) override {
    link_->notice(id, notice, count);
  }
  void finish(std::uint64_t id, const Status& status, Message reply) override {
    link_->finish(id, status, reply);
  }

 private:
  void tell(runner::Verb verb, std::uint64_t id = 0, Message message = {});
  Async<std::string> ask(runner::Verb verb);
  Status hear(const wire::Frame& frame);
  Status commit(Message message);
  void check_pulse();
  void on_link_closed(const Error& why);
  void die(const std::string& cause);
  void later(Callback<void()> callback) { loop_.defer(lifetime_.guard(std::move(callback))); }

  runtime::Loop& loop_;
  ChildProcesses& children_;
  config::Launch launch_;
  runtime::World world_;
  Handlers handlers_;
  ChildProcesses::Child child_;
  std::optional<common::Link> link_;
  Handle pulse_;
  std::uint64_t frames_at_last_ping_ = 0;
  int unanswered_pings_ = 0;
  std::deque<std::optional<Status>> commits_;  ///< The child's, until it has their outcomes.
  bool is_dead_ = false;
  std::map<std::uint64_t, Promise<std::string>> questions_;
  std::uint64_t next_question_ = 0;
  runtime::Lifetime lifetime_;
};

}  // namespace carhost::daemon
