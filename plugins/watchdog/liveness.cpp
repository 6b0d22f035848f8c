#include "liveness.hpp"

namespace carhost::watchdog {
namespace {

constexpr std::array kTimeouts = {Timeout::CRITICAL, Timeout::MODERATE, Timeout::NORMAL};
constexpr std::array<Duration, 3> kPeriods = {3s, 6s, 12s};
constexpr std::array<Duration, 3> kDeadlines = {3s, 5s, 10s};
constexpr std::size_t kMostClientsInClass = 1024;

Result<Suspect> process_of(const Caller& caller) {
  const procfs::ProcessInfo process = CARHOST_TRY(procfs::read_process(caller.pid));
  // A connection can outlive the process that made it, whose pid may be another user's by now.
  if (caller.uid != 0 && caller.uid != process.uid && caller.uid != process.effective_uid)
    return make_error(Code::NOT_PERMITTED, "the process ", caller.pid, " is not of uid ", caller.uid);
  return Suspect::hold(process);
}

}  // namespace

Duration Liveness::period_of(Timeout timeout) const {
  return settings_.check_period_s ? *settings_.check_period_s * 1s
                                  : kPeriods.at(static_cast<std::size_t>(timeout));
}

Duration Liveness::deadline_of(Timeout timeout) const {
  return settings_.check_period_s ? period_of(timeout) : kDeadlines.at(static_cast<std::size_t>(timeout));
}

Status Liveness::add(const Caller& caller, Timeout timeout, Stream<Ping> stream) {
  if (!is_known(timeout))
    return invalid_argument("the timeout is CRITICAL, MODERATE or NORMAL, not ", timeout);
  Class& group = class_of(timeout);
  if (group.clients.size() >= kMostClientsInClass)
    return make_error(Code::OVERFLOWED, "there are ", kMostClientsInClass, ' ', timeout, " clients already");
  std::optional<Suspect> process;
  if (caller.plugin.empty()) process = CARHOST_TRY(process_of(caller));
  stream.on_close([&group, id = stream.id()] {
    group.clients.erase(id);
    if (group.clients.empty()) group.timer.reset();
  });
  group.clients.emplace(stream.id(), Client{caller, std::move(process), stream});
  if (!group.timer) begin_round(timeout);
  return {};
}

Status Liveness::answer(const Caller& caller, std::int32_t id) {
  for (const Timeout timeout : kTimeouts) {
    Class& group = class_of(timeout);
    for (auto& entry : group.clients) {
      Client& client = entry.second;
      if (id == 0 || client.open_ping != id || client.caller.connection != caller.connection) continue;
      // Where the deadline is the period, the round's timer is the judge.
      if (deadline_of(timeout) < period_of(timeout) &&
          context_.now() - group.round_began > deadline_of(timeout))
        return invalid_argument("the answer to ping ", id, " comes after ", deadline_of(timeout) / 1s, " s");
      client.open_ping = 0;
      return {};
    }
  }
  return invalid_argument("this client has no open ping ", id);
}

void Liveness::set_paused(bool paused) {
  if (std::exchange(is_paused_, paused) == paused) return;
  for (const Timeout timeout : kTimeouts) {
    for (auto& entry : class_of(timeout).clients) entry.second.open_ping = 0;
    begin_round(timeout);
  }
}

void Liveness::begin_round(Timeout timeout) {
  Class& group = class_of(timeout);
  group.round_began = context_.now();
  group.timer.reset();
  if (!is_paused_ && !group.clients.empty())
    group.timer = context_.after(period_of(timeout), [this, timeout] { judge_and_ping(timeout); });
}

void Liveness::judge_and_ping(Timeout timeout) {
  Class& group = class_of(timeout);
  const bool is_fair = context_.now() - group.round_began <= period_of(timeout) + kLongestOwnDelay;
  for (auto entry = group.clients.begin(); entry != group.clients.end();) {
    Client& client = entry->second;
    if (client.open_ping != 0 && is_fair && !is_exempt_(client.caller.uid)) {
      condemn(client);
      entry = group.clients.erase(entry);
      continue;
    }
    client.open_ping = last_ping_ = last_ping_ == INT32_MAX ? 1 : last_ping_ + 1;
    client.stream.send({client.open_ping});
    ++entry;
  }
  begin_round(timeout);
}

void Liveness::condemn(const Client& client) {
  client.stream.send({0, true});
  client.stream.end(make_error(Code::TIMED_OUT, "ping ", client.open_ping, " was not answered"));
  if (!client.process)
    return context_.spawn(enforcer_.restart_plugin(client.caller.plugin, Reason::NOT_RESPONDING));
  // A child may keep the connection of a dead process open.
  if (client.process->has_exited()) return;
  const procfs::ProcessInfo& info = client.process->info();
  context_.spawn(enforcer_.end_process(*client.process, Reason::NOT_RESPONDING,
                                       info.program.empty() ? info.name : info.program));
}

std::string Liveness::dump() const {
  std::string text = is_paused_ ? "checks are paused\n" : "";
  for (const Timeout timeout : kTimeouts) {
    for (const auto& entry : classes_.at(static_cast<std::size_t>(timeout)).clients)
      text += cat("watching ", entry.second.caller, " as ", timeout, '\n');
  }
  return text;
}

}  // namespace carhost::watchdog
