#include "carctl/verbs.hpp"

namespace carhost::carctl {
namespace {

Status show_manifest(Invocation& invocation) {
  if (!invocation.arguments.empty() || invocation.has("changed"))
    return command::bad_usage("--manifest shows all of it, so it takes no plugin and no --changed");
  const host::EffectiveManifest manifest =
      CARHOST_TRY(invocation.car().wait(host_of(invocation).get_manifest()));
  invocation.print(Json::object({{"text", manifest.text}}), trim(manifest.text));
  return {};
}

Status show_config(Invocation& invocation) {
  if (invocation.has("manifest")) return show_manifest(invocation);
  const host::Name wanted{invocation.arguments.empty() ? "" : invocation.arguments[0]};
  const host::SettingsList list =
      CARHOST_TRY(invocation.car().wait(host_of(invocation).list_settings(wanted)));
  // The value comes last, since one long list would push every source off the screen.
  Rows rows = {{"SETTING", "FROM", "VALUE"}};
  std::vector<Json> settings;
  for (const host::PluginSettings& plugin : list.plugins) {
    for (const host::Setting& each : plugin.settings) {
      if (each.is_default && invocation.has("changed")) continue;
      rows.push_back({cat(plugin.plugin, '.', each.name), each.is_default ? "default" : each.source,
                      each.value == "null" ? "(not set)" : each.value});
      settings.push_back(Json::object({{"plugin", plugin.plugin},
                                       {"name", each.name},
                                       {"type", each.type},
                                       {"value", Json::verbatim(each.value)},
                                       {"default", each.is_default},
                                       {"source", each.source},
                                       {"android", text_or_null(each.android)}}));
    }
  }
  invocation.print(settings, settings.empty() ? "There are no such settings." : command::align(rows));
  return {};
}

}  // namespace

Verbs config_verbs() {
  return {
      {"config [PLUGIN] [--changed] [--manifest]",
       "Shows the settings in force, and the file and line that gave each; --changed leaves out defaults.\n"
       "--manifest shows all manifests laid over each other. Secrets are masked.",
       show_config, suggest_plugins}};
}

}  // namespace carhost::carctl
