#include "carctl/verbs.hpp"

#include <unistd.h>

#include <cmath>

namespace carhost::carctl {
namespace {

Result<double> seconds_option(const Invocation& invocation, std::string_view name, double fallback) {
  const auto text = invocation.option(name);
  if (!text) return fallback;
  const auto seconds = parse_number(*text);
  if (!seconds || *seconds < 0 || *seconds > 1e6)
    return command::bad_usage(cat("--", name, " takes a number of seconds, not '", *text, "'"));
  return *seconds;
}

Result<host::HostStatus> status_when_ready(double seconds) {
  constexpr Duration kPoll = 10ms;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::duration_cast<Duration>(seconds * 1s);
  // A host that was started a moment ago may not have made its socket yet, so the path is left open.
  // One that --socket names is in CARHOST_SOCKET by now.
  Car car;
  while (true) {
    const Duration left = deadline - std::chrono::steady_clock::now();
    auto status =
        car.wait(host::Proxy(car).status({seconds > 0 ? std::max<Duration>(left, 1s) : kDefaultCallTimeout}));
    if (status.code() == Code::TIMED_OUT) return make_error(Code::DISCONNECTED, "the host does not answer");
    if ((status && status->ready) || left <= 0ns) return status;
    car.run_until([] { return false; }, kPoll);
  }
}

std::string milliseconds(std::int64_t microseconds) {
  return cat(microseconds / 1000, '.', cat(1000 + microseconds % 1000).substr(1));
}

Status show_status(Invocation& invocation) {
  const double patience = CARHOST_TRY(seconds_option(invocation, "wait", 0));
  const host::HostStatus status = CARHOST_TRY(status_when_ready(patience));
  std::vector<Json::Member> members = {{"ready", status.ready},
                                       {"version", status.version},
                                       {"pid", status.pid},
                                       {"development", status.development},
                                       {"uptime_ms", status.uptime_ms},
                                       {"manifests", status.manifests},
                                       {"running", status.running},
                                       {"failed", status.failed},
                                       {"problems", status.problems}};
  std::string text = command::align(
      {{"state", status.ready ? "ready" : "starting"},
       {"host",
        cat("carhostd ", status.version, ", pid ", status.pid, ", up ", status.uptime_ms / 1000, " s")},
       {"mode", status.development ? "development" : "production"},
       {"manifests", join(status.manifests)},
       {"plugins",
        cat(status.running, " running", status.failed.empty() ? "" : "; failed: ", join(status.failed))}});
  for (const std::string& problem : status.problems) text += "\nproblem: " + problem;
  if (invocation.has("timings")) {
    Rows rows = {{"STEP", "BEGAN MS", "TOOK MS"}};
    std::vector<Json> steps;
    for (const host::Timing& step : status.timings) {
      rows.push_back({step.step, milliseconds(step.begin_us), milliseconds(step.duration_us)});
      steps.push_back(Json::object(
          {{"step", step.step}, {"begin_us", step.begin_us}, {"duration_us", step.duration_us}}));
    }
    members.emplace_back("timings", steps);
    text += "\n\n" + command::align(rows);
  }
  invocation.print(Json::object(members), text);
  return status.ready || !invocation.has("wait") ? Status()
                                                 : make_error(Code::STARTING, "the host is still starting");
}

Status show_dumps(Invocation& invocation) {
  const std::string name = invocation.arguments.empty() ? "" : invocation.arguments[0];
  const host::DumpList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).dump({name})));
  std::vector<Json> dumps;
  std::vector<std::string> texts;
  for (const host::Dump& dump : list.dumps) {
    dumps.push_back(Json::object({{"plugin", dump.plugin}, {"text", dump.text}}));
    texts.push_back(
        cat("== ", dump.plugin, " ==\n", dump.text.empty() ? "(it has no dump)" : trim(dump.text)));
  }
  invocation.print(dumps, join(texts, "\n\n"));
  return {};
}

Status show_permissions(Invocation& invocation) {
  const std::string user = invocation.arguments.empty() ? "" : invocation.arguments[0];
  const host::GrantList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).list_grants({user})));
  Rows rows = {{"HOLDER", "PERMISSION", "GRANTED AT"}};
  std::vector<Json> grants;
  for (const host::Grant& grant : list.grants) {
    grants.push_back(Json::object(
        {{"holder", grant.holder}, {"permissions", grant.permissions}, {"source", grant.source}}));
    for (const std::string& permission : grant.permissions)
      rows.push_back({grant.holder, permission == "*" ? "all" : permission, grant.source});
  }
  invocation.print(grants, rows.size() > 1 ? command::align(rows) : user + " holds no permission");
  return {};
}

void print_traffic(const Invocation& invocation, const host::TrafficReport& before,
                   const host::TrafficReport& now) {
  const double seconds = static_cast<double>(now.uptime_us - before.uptime_us) / 1e6;
  Rows rows = {
      {"NAME", "PID", "CALLS/S", "SERVED/S", "SENT/S", "RECEIVED/S", "STREAMS", "QUEUED", "LOST", "LOOP %"}};
  std::vector<Json> peers;
  for (const host::Traffic& peer : now.peers) {
    host::Traffic earlier;
    for (const host::Traffic& each : before.peers) {
      if (each.name == peer.name) earlier = each;
    }
    // A counter that went back belongs to a plugin that was restarted.
    const auto rate = [&](std::uint64_t host::Traffic::*counter) {
      return std::round(
          static_cast<double>(peer.*counter - (earlier.*counter <= peer.*counter ? earlier.*counter : 0)) /
          seconds);
    };
    const auto whole = [&](std::uint64_t host::Traffic::*counter) {
      return cat(static_cast<std::int64_t>(rate(counter)));
    };
    const double loop_percent = std::round(rate(&host::Traffic::loop_us) / 1e3) / 10;
    rows.push_back({peer.name, cat(peer.pid), whole(&host::Traffic::calls_made),
                    whole(&host::Traffic::calls_served), whole(&host::Traffic::events_sent),
                    whole(&host::Traffic::events_received), cat(peer.open_streams), cat(peer.queued_bytes),
                    cat(peer.events_lost), cat(loop_percent)});
    peers.push_back(Json::object({{"name", peer.name},
                                  {"pid", peer.pid},
                                  {"calls_made", peer.calls_made},
                                  {"calls_served", peer.calls_served},
                                  {"events_sent", peer.events_sent},
                                  {"events_received", peer.events_received},
                                  {"events_lost", peer.events_lost},
                                  {"open_streams", peer.open_streams},
                                  {"queued_bytes", peer.queued_bytes},
                                  {"loop_us", peer.loop_us},
                                  {"loop_percent", loop_percent}}));
  }
  const bool redraws = ::isatty(STDOUT_FILENO) != 0 && !invocation.has("once");
  invocation.print(
      peers, cat(redraws ? "\x1B[H\x1B[2J" : "", command::align(rows), invocation.has("once") ? "" : "\n"));
}

Status show_traffic(Invocation& invocation) {
  const auto period_ms =
      static_cast<std::uint32_t>(1000 * CARHOST_TRY(seconds_option(invocation, "interval", 1)));
  CARHOST_TRY(invocation.car().connection());
  std::optional<host::TrafficReport> before;
  std::optional<Status> end;
  const auto on_report = [&](const host::TrafficReport& now) {
    if (before && !end) print_traffic(invocation, *before, now);
    if (before && invocation.has("once")) end = Status();
    before = now;
  };
  const Handle stream = host_of(invocation)
                            .watch_traffic({period_ms}, on_report,
                                           {.on_open = [&] { before.reset(); },
                                            .on_end = [&](const Status& status) { end = status; }});
  invocation.car().run_until([&] { return end.has_value(); });
  return end.value_or(Status());
}

}  // namespace

Verbs status_verbs() {
  return {{"status [--wait SECONDS] [--timings]",
           "Shows the host's state. --wait waits until it is ready; --timings shows where the start went.",
           show_status},
          {"top [--once] [--interval SECONDS]",
           "Shows calls, events, queues, losses and loop time for each plugin and client.", show_traffic},
          {"dump [PLUGIN]", "Shows the inner state of one plugin, or of all.", show_dumps, suggest_plugins},
          {"permissions [USER]", "Shows who holds which permissions, and where they are granted.",
           show_permissions}};
}

}  // namespace carhost::carctl
