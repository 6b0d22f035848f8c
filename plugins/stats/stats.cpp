#include "vms_tables.hpp"

#include <carhost/interfaces/host.hpp>
#include <carhost/plugin.hpp>
#include <carhost/utf8.hpp>

#include <pwd.h>

#include <algorithm>
#include <set>

namespace carhost::stats {
namespace {

constexpr std::size_t kMaxSeries = 1024;
constexpr std::size_t kMaxSeriesText = 256;

Status check_name(const std::string& name) {
  if (!name.empty() && name[0] >= 'a' &&
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos)
    return {};
  return invalid_argument("'", name,
                          "' is not a lower-case letter followed by letters, digits and underscores");
}

/// The labels in one order, whichever the caller gave.
Result<std::string> series_labels(const Caller& caller, Count count) {
  CARHOST_TRY(check_name(count.name));
  for (const char* prefix : {"host_", "plugin_", "vms_"}) {
    if (cat(count.name, '_').starts_with(prefix))
      return invalid_argument("names that start with ", prefix, " are taken");
  }
  count.labels.push_back({"source", caller.plugin.empty() ? cat("uid ", caller.uid) : caller.plugin});
  std::ranges::sort(count.labels, {}, &Label::name);
  for (const Label& label : count.labels) CARHOST_TRY(check_name(label.name));
  const auto twice = std::ranges::adjacent_find(count.labels, {}, &Label::name);
  if (twice != count.labels.end()) return invalid_argument("there are two labels '", twice->name, "'");
  std::string text = label_text(count.labels);
  if (!is_utf8(text) || !is_utf8(count.help)) return invalid_argument("a label or the help is not UTF-8");
  if (count.name.size() + text.size() > kMaxSeriesText || count.help.size() > kMaxSeriesText)
    return invalid_argument("a name with its labels, and a help text, each have at most ", kMaxSeriesText,
                            " bytes");
  return text;
}

/// It may block, on a directory service.
Result<std::string> account_name(std::int64_t uid) {
  std::vector<char> space(16384);
  passwd entry{};
  passwd* found = nullptr;
  ::getpwuid_r(static_cast<uid_t>(uid), &entry, space.data(), space.size(), &found);
  return std::string(found != nullptr ? found->pw_name : "");
}

Async<host::TrafficReport> traffic_now(Context& context) {
  const Promise<host::TrafficReport> promise;
  StreamOptions options;
  options.on_end = [promise](const Status& status) {
    promise.resolve(status ? unavailable("the host sent no counters") : status.error());
  };
  return promise.async(host::Proxy(context).watch_traffic(
      {}, [promise](const host::TrafficReport& report) { promise.resolve(report); }, options));
}

void expose_host(Exposition& out, const host::HostStatus& status, const host::PluginList& list,
                 const host::TrafficReport& traffic) {
  out.add("host_info", "The host's version.", label_text({{"version", status.version}}), 1);
  out.add("host_ready", "Whether start-up is complete.", "", int{status.ready});
  out.add("host_uptime_seconds", "Since the host started.", "", static_cast<double>(status.uptime_ms) / 1000);
  std::set<std::string> ids;
  for (const host::PluginInfo& plugin : list.plugins) {
    if (plugin.state == "disabled" || plugin.state == "unused" || !ids.insert(plugin.id).second) continue;
    const std::string labels = label_text({{"plugin", plugin.id}});
    out.add("plugin_up", "Whether a plugin that should run does.", labels, int{plugin.state == "running"});
    out.add("plugin_restarts_total", "Restarts of a plugin.", labels, plugin.restarts);
  }
  std::size_t apps = 0;
  for (const host::Traffic& peer : traffic.peers) {
    if (!ids.contains(peer.name)) {
      ++apps;
      continue;
    }
    const std::string labels = label_text({{"plugin", peer.name}});
    out.add("plugin_calls_made_total", "Requests from a plugin.", labels, peer.calls_made);
    out.add("plugin_calls_served_total", "Requests to a plugin.", labels, peer.calls_served);
    out.add("plugin_events_sent_total", "Events from a plugin.", labels, peer.events_sent);
    out.add("plugin_events_received_total", "Events to a plugin.", labels, peer.events_received);
    out.add("plugin_events_lost_total", "Events that a plugin was too slow for.", labels, peer.events_lost);
    out.add("plugin_open_streams", "A plugin's open streams.", labels, peer.open_streams);
    out.add("plugin_queued_bytes", "What waits for an isolated plugin.", labels, peer.queued_bytes);
  }
  out.add("host_apps", "Connections of apps.", "", apps);
}

}  // namespace

class Stats final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  std::string on_dump() const override { return vms_.csv(); }

  Async<void> count(Caller caller, Count request) override {
    const std::pair key{request.name, CARHOST_TRY(series_labels(caller, request))};
    if (series_.size() == kMaxSeries && !series_.contains(key)) {
      ++refused_;
      return make_error(Code::OVERFLOWED, "there are ", kMaxSeries, " counters already");
    }
    series_.try_emplace(key, Series{request.help}).first->second.value += request.amount;
    return {};
  }

  Async<void> add_vms(Caller /*caller*/, VmsCounts counts) override {
    refused_ += vms_.add(counts);
    for (const std::int64_t uid : vms_.take_unnamed()) {
      context().spawn(
          context().offload([uid] { return account_name(uid); }),
          [this, uid](const Result<std::string>& name) { vms_.set_name(uid, name.value_or("")); });
    }
    return {};
  }

  Async<Report> vms_csv(Caller /*caller*/) override { return Report{vms_.csv()}; }

  Async<Report> metrics(Caller /*caller*/) override {
    const host::HostStatus status = CO_TRY(host::Proxy(context()).status());
    const host::PluginList plugins = CO_TRY(host::Proxy(context()).list_plugins());
    const host::TrafficReport traffic = CO_TRY(context().within(kDefaultCallTimeout, traffic_now(context())));
    Exposition out;
    expose_host(out, status, plugins, traffic);
    expose_own(out);
    co_return Report{out.text()};
  }

 private:
  struct Series {
    std::string help;
    std::uint64_t value = 0;
  };

  void expose_own(Exposition& out) const {
    vms_.expose(out);
    for (const auto& [key, series] : series_)
      out.add(key.first + "_total", series.help, key.second, series.value);
    out.add("host_refused_counts_total", "Counts that were lost for lack of room.", "", refused_);
  }

  VmsTables vms_;
  std::map<std::pair<std::string, std::string>, Series> series_;  ///< By name and labels.
  std::uint64_t refused_ = 0;
};

}  // namespace carhost::stats

CARHOST_PLUGIN(carhost::stats::Stats)
