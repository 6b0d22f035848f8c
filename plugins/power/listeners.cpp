#include "listeners.hpp"

namespace carhost::power {

void Listeners::add_watcher(Stream<StateChange> stream) {
  stream.send({present_.state, present_.target, present_.postponable, -1, true});
  watchers_.add(std::move(stream));
}

void Listeners::add_participant(const Caller& caller, const std::string& name, Stream<StateChange> stream) {
  const std::uint64_t id = stream.id();
  stream.on_close([this, id] {
    const bool was_pending = members_.at(id).pending;
    members_.erase(id);
    if (was_pending) on_progress();
  });
  tell_member(members_.emplace(id, Member{caller, name, std::move(stream)}).first->second, true);
}

void Listeners::complete(const Caller& caller, const Completion& completion) {
  if (completion.state != present_.state) return;
  bool progressed = false;
  for (auto& [id, member] : members_) {
    if (member.caller.connection != caller.connection) continue;
    if (completion.name.empty() || completion.name == member.name)
      progressed |= std::exchange(member.pending, false);
  }
  if (progressed) on_progress();
}

void Listeners::stop_expecting_more() {
  if (std::exchange(expecting_more_, false) && pending().empty()) end_wait();
}

void Listeners::tell(const StateChange& change) {
  present_ = change;
  watchers_.send({change.state, change.target, change.postponable, -1, false});
  for (const bool plugins : {true, false}) {
    for (auto& [id, member] : members_) {
      if (member.caller.plugin.empty() != plugins) tell_member(member, false);
    }
  }
}

void Listeners::tell_member(Member& member, bool initial) const {
  member.pending = waiting() && (present_.state != State::SHUTDOWN_PREPARE || !member.caller.plugin.empty());
  member.stream.send({present_.state, present_.target, present_.postponable,
                      member.pending ? present_.deadline_ms : -1, initial});
}

Async<std::vector<std::string>> Listeners::wait(Callback<void()> postpone) {
  const Duration left = present_.deadline_ms * 1ms - context_.now();
  if (left > Duration() && !pending().empty()) {
    const Handle deadline = context_.after(left, [this] { end_wait(); });
    Handle postponing;
    restart_postponing_ = [&] { postponing = context_.every(2s, postpone); };
    const Handle forget([this] { restart_postponing_ = {}; });
    restart_postponing_();
    wait_over_ = {};
    CO_TRY(wait_over_.async());
  }
  std::vector<std::string> late = pending();
  present_.deadline_ms = -1;
  for (auto& entry : members_) entry.second.pending = false;
  co_return late;
}

void Listeners::end_wait() { wait_over_.resolve({}); }

void Listeners::on_progress() { pending().empty() ? end_wait() : restart_postponing_(); }

std::vector<std::string> Listeners::pending() const {
  std::vector<std::string> names;
  if (waiting() && expecting_more_) names.emplace_back("listeners that are starting");
  for (const auto& [id, member] : members_) {
    if (member.pending)
      names.push_back(member.name.empty() ? cat(member.caller) : cat(member.name, " of ", member.caller));
  }
  return names;
}

}  // namespace carhost::power
