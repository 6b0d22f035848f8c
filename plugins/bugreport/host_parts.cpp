#include "host_parts.hpp"

#include <sys/utsname.h>

#include <array>
#include <ctime>

namespace carhost::bugreport {
namespace {

std::string utc(std::int64_t since_1970_ms) {
  const std::time_t seconds = since_1970_ms / 1000;
  std::tm time{};
  std::array<char, 64> text{};
  if (::gmtime_r(&seconds, &time) != nullptr) std::strftime(text.data(), text.size(), "%FT%T", &time);
  return cat(text.data(), '.', cat(1000 + since_1970_ms % 1000).substr(1), 'Z');
}

std::string versions_text(const host::HostStatus& status, const host::PluginList& plugins,
                          Duration wall_time) {
  utsname kernel{};
  ::uname(&kernel);
  std::string text =
      cat("time: ", utc(wall_time / 1ms), "\ncarhost: ", status.version, "\nkernel: ", &kernel.release[0],
          ' ', &kernel.machine[0], "\ndevelopment: ", status.development,
          "\nhost's uptime: ", status.uptime_ms / 1000, " s\nmanifests: ", join(status.manifests), '\n');
  for (const std::string& problem : status.problems) text += cat("problem: ", problem, '\n');
  for (const host::PluginInfo& each : plugins.plugins) {
    text += cat(each.id, ' ', each.version, ": ", each.state, ", isolation ", each.isolation, ", restarts ",
                each.restarts, each.reason.empty() ? "" : ", ", each.reason, '\n');
  }
  return text;
}

std::string text_of(const host::FeatureList& list) {
  std::string text;
  for (const host::Feature& each : list.features) {
    text += cat(each.name, " (", each.kind, "): ", each.enabled ? "on" : "off",
                each.pending.empty() ? "" : ", pending ", each.pending, ": ", each.reason, '\n');
  }
  return text;
}

std::string text_of(const host::EffectiveManifest& manifest) { return manifest.text; }

std::string text_of(const host::SettingsList& list) {
  std::string text;
  for (const host::PluginSettings& plugin : list.plugins) {
    for (const host::Setting& each : plugin.settings)
      text += cat(plugin.plugin, '.', each.name, " = ", each.value, "  # ",
                  each.is_default ? "default" : each.source, '\n');
  }
  return text;
}

std::string text_of(const host::LogLines& log) {
  std::string text;
  for (const host::LogLine& each : log.lines)
    text += cat(utc(each.time_ms), ' ', each.level, ' ', each.plugin, ": ", each.text, '\n');
  return text;
}

std::string text_of(const host::CrashList& list) {
  std::string text;
  for (const host::Crash& each : list.crashes)
    text += cat(utc(each.time_ms), ' ', each.plugin, ": ", each.cause, '\n');
  return text;
}

std::string text_of(const host::DumpList& list) {
  return list.dumps.empty() ? "" : list.dumps[0].text + '\n';
}

template <class Reply>
Async<std::string> as_text(Async<Reply> asked) {
  const Reply reply = CO_TRY(std::move(asked));
  co_return text_of(reply);
}

}  // namespace

std::vector<Part> ask_host(Context& context, const host::HostStatus& status,
                           const host::PluginList& plugins) {
  const host::Proxy host(context);
  std::vector<Part> parts;
  parts.push_back({"versions.txt", versions_text(status, plugins, context.wall_time())});
  parts.push_back({"features.txt", as_text(host.list_features())});
  parts.push_back({"manifest.toml", as_text(host.get_manifest())});
  parts.push_back({"settings.txt", as_text(host.list_settings({}))});
  parts.push_back({"log.txt", as_text(host.get_log({}))});
  parts.push_back({"crashes.txt", as_text(host.list_crashes())});
  for (const host::PluginInfo& each : plugins.plugins) {
    if (each.state == "running")
      parts.push_back({cat("dumps/", each.id, ".txt"), as_text(host.dump({each.id}))});
  }
  return parts;
}

}  // namespace carhost::bugreport
