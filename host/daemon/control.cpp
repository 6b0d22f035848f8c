#include "daemon/control.hpp"

#include "daemon/effective.hpp"
#include "daemon/inspection.hpp"
#include "daemon/recent_log.hpp"
#include "daemon/secrets.hpp"
#include "runtime/activity.hpp"

namespace carhost::daemon {
namespace {

constexpr Duration kDumpTimeout = 3s;
constexpr std::size_t kRoomForDumps = CARHOST_MAX_MESSAGE_SIZE - 131072;

}  // namespace

Control::Control(Context& context, Platform& platform, const Listener& listener, config::Sources sources,
                 config::Setup setup, Callback<void(const config::Setup&)> on_reloaded)
    : Plugin(context),
      platform_(platform),
      listener_(listener),
      conductor_(platform, context, std::move(sources), std::move(setup), std::move(on_reloaded)) {}

Async<host::HostStatus> Control::status(Caller /*caller*/) { return status_of(platform_, conductor_); }
Async<host::FeatureList> Control::list_features(Caller /*caller*/) {
  return host::FeatureList{conductor_.features()};
}
Async<host::PluginList> Control::list_plugins(Caller /*caller*/) { return plugins_of(conductor_); }
Async<host::InterfaceList> Control::list_interfaces(Caller /*caller*/) {
  return interfaces_of(platform_, conductor_);
}
Async<host::BinarySchema> Control::get_schema(Caller /*caller*/, host::Name request) {
  return schema_of(platform_, conductor_, request.name);
}
Async<host::GrantList> Control::list_grants(Caller /*caller*/, host::Name request) {
  return grants_of(conductor_.setup(), request.name);
}

Async<host::FeatureOutcome> Control::change_feature(Caller /*caller*/, host::FeatureChange request) {
  return conductor_.change_feature(std::move(request));
}
Async<host::Report> Control::restart_plugin(Caller /*caller*/, host::Name request) {
  return conductor_.restart(request.name);
}
Async<host::Report> Control::swap_plugin(Caller /*caller*/, host::Swap request) {
  return conductor_.swap(std::move(request));
}
Async<host::Report> Control::clear_plugin(Caller /*caller*/, host::Name request) {
  return conductor_.clear(request.name);
}
Async<host::Report> Control::reset_plugin(Caller /*caller*/, host::Name request) {
  return conductor_.reset(request.name);
}
Async<host::Report> Control::reload(Caller /*caller*/) { return conductor_.reload(); }
Async<void> Control::flush_stores(Caller /*caller*/) { return platform_.state.flush(); }

Async<host::DumpList> Control::dump(Caller /*caller*/, host::Name request) {
  // All are asked at once, so that several which hang cost one time-out.
  host::DumpList list;
  std::vector<Async<std::string>> answers;
  std::vector<std::string> names;
  for (const config::Step& step : conductor_.supervisor().plan().steps) {
    names.push_back(step.role.id());
    if (!request.name.empty() && request.name != step.role.name && request.name != step.role.id()) continue;
    const Service& service = conductor_.supervisor().service(step.role.name);
    if (service.life() == nullptr && !request.name.empty())
      co_return unavailable("'", request.name, "' is ", service.state(), ": ", service.reason());
    if (service.life() == nullptr) continue;
    list.dumps.push_back({step.role.id()});
    answers.push_back(context().within(kDumpTimeout, service.life()->execution().dump()));
  }
  if (answers.empty() && !request.name.empty())
    co_return not_found("no plugin '", request.name, "' is in use", did_you_mean(request.name, names));

  std::size_t room = kRoomForDumps;
  for (std::size_t i = 0; i < answers.size(); ++i) {
    const Result<std::string> text = CO_AWAIT(std::move(answers[i]));
    std::string& dump = list.dumps[i].text =
        without_secrets(text ? *text : cat("(no dump: ", text.error(), ")"));
    if (dump.size() > room) dump = cat(dump.substr(0, room), "\n(cut short)");
    room -= std::min(room, dump.size());
  }
  co_return list;
}

Async<void> Control::watch_traffic(Caller /*caller*/, host::TrafficRequest request,
                                   Stream<host::TrafficReport> stream) {
  if (request.period_ms < 50) return invalid_argument("the period must be at least 50 ms");
  const auto report = [this, stream] { stream.send(traffic_of(platform_, conductor_, listener_)); };
  report();
  stream.on_close([timer = context().every(request.period_ms * 1ms, report),
                   measuring = runtime::Activity::measure()] {});
  return {};
}

Async<host::LogLines> Control::get_log(Caller /*caller*/, host::LogQuery request) {
  std::uint64_t seen = 0;
  return recent_log().read(request, seen);
}

Async<void> Control::watch_log(Caller /*caller*/, host::LogQuery request, Stream<host::LogLines> stream) {
  const auto seen = std::make_shared<std::uint64_t>(0);
  const auto send_news = [query = host::LogQuery{request.plugin, request.level}, stream, seen] {
    if (const host::LogLines news = recent_log().read(query, *seen); !news.lines.empty()) stream.send(news);
  };
  // Followed first, so that a line from another thread cannot fall between the two.
  Handle following = recent_log().follow(context(), send_news);
  stream.send(recent_log().read(request, *seen));
  stream.on_close([following = std::move(following)] {});
  return {};
}

Async<host::SettingsList> Control::list_settings(Caller /*caller*/, host::Name request) {
  return settings_of(conductor_, request.name);
}
Async<host::EffectiveManifest> Control::get_manifest(Caller /*caller*/) {
  return host::EffectiveManifest{manifest_text(conductor_.setup())};
}
Async<host::CrashList> Control::list_crashes(Caller /*caller*/) {
  return Memory(context().store()).crashes();
}
Async<host::Text> Control::mask_secrets(Caller /*caller*/, host::Text request) {
  return host::Text{without_secrets(std::move(request.text))};
}

Async<void> Control::hold_services(Caller caller, host::Hold request, Stream<Empty> stream) {
  std::set<std::string> spared(request.except.begin(), request.except.end());
  spared.insert(caller.plugin);
  const auto hold = std::make_shared<Handle>(CO_TRY(conductor_.hold(spared)));
  // The callback keeps the stream open, and the hold with it.
  stream.on_close([hold, stream] { hold->reset(); });
  co_return {};
}

}  // namespace carhost::daemon
