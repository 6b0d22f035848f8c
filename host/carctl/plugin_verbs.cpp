#include "carctl/verbs.hpp"

#include "runtime/toml.hpp"

namespace carhost::carctl {
namespace {

Status list_plugins(Invocation& invocation) {
  const host::PluginList list = CARHOST_TRY(invocation.car().wait(host_of(invocation).list_plugins()));
  Rows rows = {{"PLUGIN", "VERSION", "STATE", "ISOLATION", "PID", "NOTE"}};
  std::vector<Json> plugins;
  for (const host::PluginInfo& plugin : list.plugins) {
    std::vector<std::string> notes = split(plugin.reason, '\n');
    if (!plugin.service.empty() && plugin.service != plugin.id)
      notes.insert(notes.begin(), "serves as " + plugin.service);
    if (plugin.restarts > 0) notes.push_back(cat("restarts: ", plugin.restarts));
    rows.push_back({plugin.id, plugin.version, plugin.state, plugin.isolation,
                    plugin.pid == 0 ? "-" : cat(plugin.pid), join(notes, "; ")});
    plugins.push_back(Json::object({{"id", plugin.id},
                                    {"version", plugin.version},
                                    {"state", plugin.state},
                                    {"isolation", plugin.isolation},
                                    {"pid", plugin.pid == 0 ? Json() : Json(plugin.pid)},
                                    {"service", text_or_null(plugin.service)},
                                    {"reason", plugin.reason},
                                    {"restarts", plugin.restarts},
                                    {"folder", plugin.folder},
                                    {"provides", plugin.provides},
                                    {"needs", plugin.needs},
                                    {"uses", plugin.uses}}));
  }
  invocation.print(plugins, command::align(rows));
  return {};
}

Status print_report(const Invocation& invocation, const Result<host::Report>& report) {
  if (!report) return report.error();
  const char* durability =
      report->persistent
          ? "This outlasts a restart of the host."
          : "This does not outlast a restart of the host: name the plugin in a manifest to keep it.";
  invocation.print(Json::object({{"changes", report->lines}, {"persistent", report->persistent}}),
                   cat(join(report->lines, "\n"), '\n', durability));
  return {};
}

Callback<Status(Invocation&)> on_plugin(Async<host::Report> (host::Proxy::*method)(const host::Name&,
                                                                                   CallOptions) const) {
  return [method](Invocation& invocation) {
    return print_report(invocation, invocation.car().wait((host_of(invocation).*method)(
                                        {invocation.arguments[0]}, kOperation)));
  };
}

Status swap_plugin(Invocation& invocation) {
  const host::Swap swap{invocation.arguments[0], runtime::absolute_path(invocation.arguments[1])};
  return print_report(invocation, invocation.car().wait(host_of(invocation).swap_plugin(swap, kOperation)));
}

Status reload(Invocation& invocation) {
  const auto report = invocation.car().wait(host_of(invocation).reload(kOperation));
  if (report.code() == Code::INVALID_ARGUMENT)
    return command::bad_usage(cat(report.error(), "\nNothing was changed."));
  return print_report(invocation, report);
}

}  // namespace

Result<Words> suggest_plugins(Invocation& invocation, std::string_view placeholder) {
  Words names;
  if (placeholder == "PLUGIN_TOML") return names;
  const host::PluginList list =
      CARHOST_TRY(invocation.car().wait(host_of(invocation).list_plugins(command::kWhileTyping)));
  for (const host::PluginInfo& plugin : list.plugins) {
    if (!plugin.service.empty()) names.push_back(placeholder == "SERVICE" ? plugin.service : plugin.id);
  }
  return names;
}

Verbs plugin_verbs() {
  return {
      {"reload", "Reads the manifests again, and restarts only what they affect.", reload},
      {"plugin list", "Lists every installed plugin, with its state and the reason.", list_plugins},
      {"plugin restart ID", "Starts a plugin afresh, from the code that is now in its folder.",
       on_plugin(&host::Proxy::restart_plugin), suggest_plugins},
      {"plugin swap SERVICE PLUGIN_TOML",
       "Replaces a running service or driver. If the new one fails, the old one serves again.", swap_plugin,
       suggest_plugins},
      {"plugin clear ID", "Forgets that a plugin crashed the host, so that it runs where the manifest says.",
       on_plugin(&host::Proxy::clear_plugin), suggest_plugins},
      {"plugin reset ID", "Erases a plugin's stored state, and restarts it.",
       on_plugin(&host::Proxy::reset_plugin), suggest_plugins}};
}

}  // namespace carhost::carctl
