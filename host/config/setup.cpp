#include "config/setup.hpp"

#include "config/signature.hpp"

#include <unistd.h>

#include <algorithm>

namespace carhost::config {
namespace {

Status check_configured_plugins(Setup& setup) {
  std::vector<std::string> problems;
  for (const runtime::Toml& table : setup.manifest.config.children) {
    const PackagePtr package = setup.catalog.find(table.key);
    // A fault in the plugin's own defaults is the plugin's, and is reported when it is to start.
    if (!package || !runtime::check_defaults(package->descriptor.settings)) continue;
    const auto settings = runtime::resolve_settings(package->descriptor.settings, &table);
    if (!settings) problems.push_back(settings.error().message);
  }
  for (const Named& id : setup.manifest.configured) {
    if (setup.catalog.find(id.name)) continue;
    setup.unknown_names.push_back(cat(id.where, ": no plugin '", id.name, "' is installed",
                                      did_you_mean(id.name, setup.catalog.ids())));
  }
  return problems.empty() ? Status() : invalid_argument(join(problems, "\n"));
}

void add_permission_names(const runtime::Schema& schema, std::set<std::string>& names) {
  for (const runtime::Schema::Method& method : schema.methods) {
    for (const std::string& all_of : split(method.permission, '|')) {
      for (std::string& name : split(all_of, '&')) names.insert(std::move(name));
    }
  }
}

}  // namespace

Result<Setup> load_setup(const Sources& sources) {
  Setup setup;
  setup.manifest = CARHOST_TRY(load_manifest(sources.manifests));
  setup.catalog = CARHOST_TRY(scan_plugins(sources.built_in_folder, sources.plugin_folders));
  setup.grants = Grants(setup.manifest.grants, ::geteuid());
  setup.trust.development = setup.manifest.development;
  for (const Named& path : setup.manifest.trusted_keys) {
    const auto key = read_public_key(path.name);
    if (!key) return key.error().within(path.where);
    setup.trust.keys.push_back(*key);
  }

  const Lineup lineup = make_lineup(setup.catalog, setup.manifest, {});
  const feature_veto::Veto no_veto;
  const FeatureRules rules(lineup, setup.manifest, no_veto);
  CARHOST_TRY(rules.check_manifest());
  setup.unknown_names = rules.unknown_names();
  CARHOST_TRY(check_configured_plugins(setup));
  for (const Named& required : setup.manifest.required) {
    if (const auto role = lineup.find_loosely(required.name); !role)
      return role.error().within(required.where);
  }
  return setup;
}

Result<Launch> Planning::prepare(const Role& role, const Setup& setup, const Overrides& overrides) {
  const runtime::Descriptor& descriptor = role.package->descriptor;
  Launch launch;
  launch.options = setup.manifest.options_for(descriptor.id, role.name);
  if (const auto found = overrides.quarantine.find(descriptor.id); found != overrides.quarantine.end()) {
    launch.quarantine = found->second;
    launch.options.is_isolated = true;
  }
  ImagePtr& image = images_[role.package.get()];
  if (!image) image = CARHOST_TRY(maker_.make(role.package, setup.trust, launch.options));
  launch.image = image;
  launch.settings =
      CARHOST_TRY(runtime::resolve_settings(descriptor.settings, setup.manifest.config.find(descriptor.id)));
  std::vector<std::string> permissions = setup.grants.permissions_of_plugin(descriptor.id);
  permissions.insert(permissions.end(), descriptor.permissions.begin(), descriptor.permissions.end());
  launch.permissions = join(permissions, " ");
  return launch;
}

Plan Planning::plan(const Setup& setup, const Overrides& overrides) {
  std::erase_if(images_,
                [](const auto& entry) { return !entry.second || entry.second->package.use_count() == 1; });
  const Lineup lineup = make_lineup(setup.catalog, setup.manifest, overrides.swaps);
  const FeatureRules rules(lineup, setup.manifest, overrides.veto);
  const auto is_wanted = [&](const Role& role) -> Status {
    const Decision decision = rules.decide(role, overrides.choices);
    return decision.enabled ? Status() : make_error(Code::DISABLED, decision.reason);
  };
  return make_plan(lineup, {is_wanted, [&](const Role& role) { return prepare(role, setup, overrides); }});
}

std::vector<std::string> unknown_permissions(const Setup& setup, const Plan& plan) {
  if (setup.manifest.grants.empty()) return {};
  std::set<std::string> known = {"*"};
  add_permission_names(*runtime::Schema::parse(std::string(host::Provider::binary_schema())).value(), known);
  for (const Step& step : plan.steps) {
    if (!step.role.package) continue;
    const runtime::Descriptor& descriptor = step.role.package->descriptor;
    known.insert(descriptor.checks.begin(), descriptor.checks.end());
    if (!step.launch.image) continue;
    for (const auto& schema : step.launch.image->schemas) add_permission_names(*schema, known);
  }
  std::vector<std::string> lines;
  for (const Grant& grant : setup.manifest.grants) {
    for (const Named& permission : grant.permissions) {
      if (known.contains(permission.name)) continue;
      lines.push_back(cat(permission.where, ": no enabled plugin checks the permission '", permission.name,
                          "'", did_you_mean(permission.name, {known.begin(), known.end()})));
    }
  }
  return lines;
}

Status check_required(const Setup& setup, const Plan& plan, const Callback<Status(const Step&)>& outcome) {
  const Lineup lineup = make_lineup(setup.catalog, setup.manifest, {});
  for (const Named& required : setup.manifest.required) {
    const Role* role = CARHOST_TRY(lineup.find_loosely(required.name));
    if (const Status status = outcome(*plan.find(role->name)); !status) {
      return make_error(Code::FAILED, required.where, ": '", required.name,
                        "' is required, and does not run: ", status.error());
    }
  }
  return {};
}

}  // namespace carhost::config
