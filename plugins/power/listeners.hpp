#pragma once

#include <carhost/interfaces/power.hpp>

namespace carhost::power {

/// Who hears of power states, and whom the present state is waiting for.
class Listeners : Pinned {
 public:
  explicit Listeners(Context& context) : context_(context) {}

  void add_watcher(Stream<StateChange> stream);
  /// One that comes during a wait is waited for too, as its predecessor would have been.
  void add_participant(const Caller& caller, const std::string& name, Stream<StateChange> stream);
  void complete(const Caller& caller, const Completion& completion);
  /// Until this is called, listeners may still be on their way, so no wait ends before its deadline.
  void stop_expecting_more();

  /// Tells watchers, then plugins, then apps. If it has a deadline, `wait` must follow.
  void tell(const StateChange& change);
  /// Finishes when all have completed, at the deadline, or at `end_wait`, and gives who had not. `postpone`
  /// runs after every two seconds without a completion.
  Async<std::vector<std::string>> wait(Callback<void()> postpone);
  void end_wait();

  const StateChange& present() const { return present_; }
  std::vector<std::string> pending() const;

 private:
  struct Member {
    Caller caller;
    std::string name;
    Stream<StateChange> stream;
    bool pending = false;
  };

  bool waiting() const { return present_.deadline_ms >= 0; }
  void tell_member(Member& member, bool initial) const;
  void on_progress();

  Context& context_;
  StateChange present_;
  Broadcast<StateChange> watchers_;
  std::map<std::uint64_t, Member> members_;
  bool expecting_more_ = true;
  Promise<void> wait_over_;
  Callback<void()> restart_postponing_;
};

}  // namespace carhost::power
