#include "daemon/inspection.hpp"

#include "daemon/secrets.hpp"
#include "runtime/activity.hpp"

#include <unistd.h>

namespace carhost::daemon {
namespace {

std::vector<std::string> as_texts(const std::vector<runtime::InterfaceRef>& interfaces) {
  std::vector<std::string> texts;
  texts.reserve(interfaces.size());
  for (const runtime::InterfaceRef& interface : interfaces) texts.push_back(to_text(interface));
  return texts;
}

host::PluginInfo info_of(const runtime::Descriptor& descriptor) {
  return {.id = descriptor.id,
          .version = descriptor.version,
          .isolation = "none",
          .folder = descriptor.folder,
          .provides = as_texts(descriptor.provides),
          .needs = as_texts(descriptor.needs),
          .uses = as_texts(descriptor.uses)};
}

host::PluginInfo info_of(const config::Step& step, const Service& service) {
  const config::Launch& launch = service.launch().image ? service.launch() : step.launch;
  const config::PackagePtr package = launch.image ? launch.image->package : step.role.package;
  host::PluginInfo info = package ? info_of(package->descriptor) : host::PluginInfo{.id = step.role.name};
  info.service = step.role.name;
  info.state = name_of(service.state());
  info.isolation = launch.options.is_isolated ? "process" : "none";
  info.pid = service.life() != nullptr ? service.life()->execution().pid() : 0;
  info.reason = cat(service.reason(), service.reason().empty() || launch.quarantine.empty() ? "" : "; ",
                    launch.quarantine);
  info.reason = without_secrets(std::move(info.reason));
  info.restarts = service.restarts();
  return info;
}

host::Traffic traffic_of(std::string name, const runtime::Router::Port& port, const common::Link* link) {
  const runtime::Counters& counters = port.counters();
  return {std::move(name),
          port.caller().pid,
          counters.calls_made,
          counters.calls_served,
          counters.events_sent,
          counters.events_received,
          link != nullptr ? link->lost_events() : 0,
          static_cast<std::uint32_t>(port.open_streams()),
          link != nullptr ? link->queued_bytes() : 0};
}

host::Grant as_message(const config::Grant& grant) {
  host::Grant message{config::holder_text(grant), {}, grant.holder.where};
  for (const config::Named& permission : grant.permissions) message.permissions.push_back(permission.name);
  return message;
}

}  // namespace

host::HostStatus status_of(const Platform& platform, const Conductor& conductor) {
  const config::Manifest& manifest = conductor.setup().manifest;
  host::HostStatus status{CARHOST_VERSION,
                          ::getpid(),
                          platform.is_startup_complete,
                          manifest.development,
                          platform.timings.elapsed() / 1ms,
                          manifest.files};
  for (const config::Step& step : conductor.supervisor().plan().steps) {
    const Service::State state = conductor.supervisor().service(step.role.name).state();
    if (state == Service::State::RUNNING) ++status.running;
    if (state == Service::State::FAILED || state == Service::State::BLOCKED)
      status.failed.push_back(step.role.id());
  }
  status.timings = platform.timings.steps();
  status.problems = platform.state.problems();
  return status;
}

host::PluginList plugins_of(const Conductor& conductor) {
  host::PluginList list;
  std::set<std::string> listed;
  for (const config::Step& step : conductor.supervisor().plan().steps) {
    listed.insert(
        list.plugins.emplace_back(info_of(step, conductor.supervisor().service(step.role.name))).id);
  }
  for (const config::PackagePtr& package : conductor.setup().catalog.packages) {
    const runtime::Descriptor& descriptor = package->descriptor;
    if (listed.contains(descriptor.id)) continue;
    host::PluginInfo& info = list.plugins.emplace_back(info_of(descriptor));
    const config::Step* taken = conductor.supervisor().plan().find(descriptor.id);
    info.state = "unused";
    info.reason =
        taken != nullptr ? cat("'", taken->role.id(), "' serves in its place") : "no manifest names it";
  }
  for (const config::Catalog::Reject& reject : conductor.setup().catalog.rejects) {
    list.plugins.push_back({.id = reject.id,
                            .state = "failed",
                            .isolation = "none",
                            .reason = reject.why.message,
                            .folder = reject.folder});
  }
  return list;
}

host::InterfaceList interfaces_of(const Platform& platform, const Conductor& conductor) {
  host::InterfaceList list;
  for (const auto& [name, offers] : platform.router.offers()) {
    host::InterfaceInfo info{.name = name, .internal = runtime::is_hal(name)};
    for (const runtime::Router::Offer& offer : offers) info.providers.push_back(offer.provider);
    info.state = name == host::Proxy::kInterface
                     ? "running"
                     : name_of(conductor.supervisor().service(offers[0].provider).state());
    if (const auto& schema = offers[0].schema) {
      info.version = to_text(schema->version);
      info.internal = schema->is_internal;
      info.summary = join(schema->doc, " ");
    }
    list.interfaces.push_back(std::move(info));
  }
  return list;
}

Result<host::BinarySchema> schema_of(const Platform& platform, const Conductor& conductor,
                                     const std::string& interface) {
  const runtime::Router::Offers& offers = platform.router.offers();
  const auto found = offers.find(interface);
  if (found == offers.end()) {
    if (conductor.supervisor().plan().steps.empty() && !platform.is_startup_complete)
      return make_error(Code::STARTING, "the host is starting");
    std::vector<std::string> names;
    for (const auto& offered : offers) names.push_back(offered.first);
    return make_error(Code::UNKNOWN, "there is no service '", interface, "'", did_you_mean(interface, names));
  }
  const runtime::Router::Offer& offer = found->second[0];
  if (offer.schema) return host::BinarySchema{{offer.schema->binary.begin(), offer.schema->binary.end()}};
  const Service& service = conductor.supervisor().service(offer.provider);
  if (service.state() == Service::State::DISABLED)
    return make_error(Code::DISABLED, "'", offer.provider, "' is disabled: ", service.reason());
  return make_error(service.state() == Service::State::WAITING ? Code::STARTING : Code::FAILED, "'",
                    offer.provider, "' is not running: ", service.reason());
}

Result<host::GrantList> grants_of(const config::Setup& setup, const std::string& user) {
  const config::Account account = user.empty() ? config::Account() : CARHOST_TRY(config::find_account(user));
  host::GrantList list;
  for (const std::uint32_t uid : std::set<std::uint32_t>{0, ::geteuid()}) {
    if (user.empty() || account.uid == uid)
      list.grants.push_back(
          {cat("user ", uid), {"*"}, uid == 0 ? "built in: root" : "built in: the host's own user"});
  }
  if (!user.empty()) {
    for (const config::Grant* grant : setup.grants.reaching(account))
      list.grants.push_back(as_message(*grant));
    return list;
  }
  for (const config::Grant& grant : setup.manifest.grants) list.grants.push_back(as_message(grant));
  for (const config::PackagePtr& package : setup.catalog.packages) {
    const runtime::Descriptor& plugin = package->descriptor;
    if (!plugin.permissions.empty())
      list.grants.push_back({"plugin " + plugin.id, plugin.permissions, plugin.path});
  }
  return list;
}

host::TrafficReport traffic_of(const Platform& platform, const Conductor& conductor,
                               const Listener& listener) {
  host::TrafficReport report{platform.timings.elapsed() / 1us};
  for (const config::Step& step : conductor.supervisor().plan().steps) {
    const Service& service = conductor.supervisor().service(step.role.name);
    const Life* life = service.life();
    if (life == nullptr) continue;
    const std::string& id = service.launch().image->descriptor().id;
    report.peers.emplace_back(traffic_of(id, life->port(), life->link())).loop_us =
        static_cast<std::uint64_t>(runtime::Activity::account_of(id).loop_time / 1us);
  }
  for (const auto& [number, app] : listener.apps()) {
    report.peers.push_back(
        traffic_of(cat("app ", number, " of uid ", app.account.uid), *app.port, app.link.get()));
  }
  return report;
}

}  // namespace carhost::daemon
