#include "config/lineup.hpp"

#include <carhost/interfaces/feature_veto.hpp>

namespace carhost::config {
namespace {

using runtime::Descriptor;
using runtime::PluginKind;

Role role_of(const std::string& name, const PackagePtr& package) {
  const Descriptor& from = package->descriptor;
  return {name, package, from.kind, from.feature, from.aliases, from.conflicts, {}};
}

Error not_installed(const Named& wanted, const Catalog& catalog) {
  return not_found(wanted.where, ": no plugin '", wanted.name, "' is installed",
                   did_you_mean(wanted.name, catalog.ids()));
}

/// Whether `next` can stand where `original` stood.
Status check_stand_in(const Descriptor& next, const Descriptor& original, const std::string& service) {
  if (!next.replaces.empty() && next.replaces != service && next.replaces != original.id) {
    return invalid_argument(next.path, ": '", next.id, "' replaces '", next.replaces, "', not '", service,
                            "'");
  }
  // A driver's own control interface is no part of its job.
  for (const runtime::InterfaceRef& provided : original.provides) {
    const bool is_essential = original.kind == PluginKind::DRIVER
                                  ? runtime::is_hal(provided.name)
                                  : provided.name != feature_veto::Proxy::kInterface;
    if (is_essential && next.provided(provided.name) == nullptr) {
      return make_error(Code::INCOMPATIBLE, next.path, ": '", next.id, "' cannot replace '", service,
                        "': it does not provide '", provided.name, "'");
    }
  }
  return {};
}

class Casting {
 public:
  Casting(const Catalog& catalog, const Manifest& manifest) : catalog_(catalog), manifest_(manifest) {}

  void cast_drivers() {
    for (const auto& [hal, drivers] : manifest_.hal) {
      const std::string interface = "hal." + hal;
      for (const Named& driver : drivers) {
        const PackagePtr package = catalog_.find(driver.name);
        if (package && package->descriptor.provided(interface) == nullptr) {
          Role& misfit = add({cat(driver.name, " as ", interface), nullptr, PluginKind::DRIVER});
          misfit.problem =
              invalid_argument(driver.where, ": '", driver.name, "' does not provide '", interface, "'");
          lineup.providers[interface].push_back(misfit.name);
          continue;
        }
        Role& role =
            add(package ? role_of(driver.name, package) : Role{driver.name, nullptr, PluginKind::DRIVER});
        if (!package) role.problem = not_installed(driver, catalog_);
        if (!contains(lineup.providers[interface], driver.name))
          lineup.providers[interface].push_back(driver.name);
      }
    }
  }

  void cast_services() {
    std::vector<std::string> stand_ins;
    for (const auto& [service, chosen] : manifest_.services) {
      if (chosen.name != service) stand_ins.push_back(chosen.name);
    }
    for (const PackagePtr& package : catalog_.packages) {
      const Descriptor& descriptor = package->descriptor;
      if (descriptor.kind == PluginKind::DRIVER || !descriptor.replaces.empty() ||
          contains(stand_ins, descriptor.id))
        continue;
      add(role_of(descriptor.id, package));
    }
    for (const auto& [service, chosen] : manifest_.services) {
      const PackagePtr package = catalog_.find(chosen.name);
      const bool has_original = lineup.index.contains(service);
      Role& role = add(package ? role_of(service, package) : Role{service});
      if (!package) {
        role.problem = not_installed(chosen, catalog_);
      } else if (has_original) {
        replace(role, package);
      } else if (package->descriptor.replaces != service) {
        role.problem = not_installed({service, chosen.where}, catalog_);
      }
    }
  }

  static void replace(Role& role, const PackagePtr& package) {
    role.problem =
        role.package ? check_stand_in(package->descriptor, role.package->descriptor, role.name) : Status();
    if (role.problem) role.package = package;
  }

  void claim_interfaces(Role& role) {
    if (!role.package) return;
    const Descriptor& descriptor = role.package->descriptor;
    for (const runtime::InterfaceRef& provided : descriptor.provides) {
      if (runtime::is_hal(provided.name)) continue;
      std::vector<std::string>& providers = lineup.providers[provided.name];
      if (provided.name != "host" &&
          (providers.empty() || provided.name == feature_veto::Proxy::kInterface)) {
        providers.push_back(role.name);
      } else if (role.problem) {
        const std::string first = providers.empty() ? "host" : providers[0];
        role.problem = invalid_argument(descriptor.path, ": '", provided.name, "' is provided by '", first,
                                        "' already; a replacement says replaces = \"", first,
                                        "\", and a manifest names it under [services]");
      }
    }
  }

  Lineup lineup;

 private:
  /// Gives the role of that name, if there is one already.
  Role& add(Role role) {
    const auto [position, is_new] = lineup.index.emplace(role.name, lineup.roles.size());
    if (is_new) lineup.roles.push_back(std::move(role));
    return lineup.roles[position->second];
  }

  const Catalog& catalog_;
  const Manifest& manifest_;
};

}  // namespace

const Role* Lineup::find(const std::string& name) const {
  const auto found = index.find(name);
  return found == index.end() ? nullptr : &roles[found->second];
}

Result<const Role*> Lineup::find_loosely(const std::string& name) const {
  if (const Role* role = find(name)) return role;
  std::vector<std::string> names;
  for (const Role& role : roles) {
    if (!name.empty() && (role.id() == name || role.feature == name)) return &role;
    names.push_back(role.name);
  }
  if (const auto served = providers.find(name); served != providers.end() && served->second.size() == 1)
    return find(served->second[0]);
  return not_found("no plugin '", name, "' is in use", did_you_mean(name, names));
}

Lineup make_lineup(const Catalog& catalog, const Manifest& manifest, const Swaps& swaps) {
  Casting casting(catalog, manifest);
  casting.cast_drivers();
  casting.cast_services();
  for (Role& role : casting.lineup.roles) {
    if (const auto swapped = swaps.find(role.name); swapped != swaps.end())
      Casting::replace(role, swapped->second);
    casting.claim_interfaces(role);
  }
  return std::move(casting.lineup);
}

}  // namespace carhost::config
