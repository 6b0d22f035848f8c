#include "daemon/supervisor.hpp"

#include "daemon/logs.hpp"

namespace carhost::daemon {

/// Lets the plugins that need one wait until it has been dealt with.
struct Supervisor::Gate {
  Async<void> wait() { return is_open ? Async<void>() : waiters.emplace_back().async(); }
  void open() {
    is_open = true;
    for (const Promise<void>& waiter : std::exchange(waiters, {})) waiter.resolve({});
  }

  bool is_open = false;
  std::vector<Promise<void>> waiters;
};

Supervisor::Supervisor(Platform& platform, Context& context)
    : platform_(platform), context_(context), own_offers_(platform.router.offers()) {}

Status Supervisor::health_of(const std::string& name) const {
  const Service& asked = service(name);
  return asked.is_alive() ? Status() : Error{Code::FAILED, asked.reason()};
}

void Supervisor::tell_all(carhost_news news) {
  for (const config::Step& step : plan_.steps) {
    if (const Life* life = service(step.role.name).life()) life->execution().tell(news);
  }
}

std::unique_ptr<Service> Supervisor::make_service(const std::string& name) {
  return std::make_unique<Service>(
      platform_, context_, name, [this, name] { return needs_of(name); }, [this] { publish_offers(); });
}

Service::Needs Supervisor::needs_of(const std::string& name) const {
  Service::Needs needs;
  for (const std::string& need : plan_.with_needs({name})) {
    if (need == name) continue;
    needs.are_coming_up = needs.are_coming_up || service(need).is_coming_up();
    needs.lives += service(need).lives();
  }
  return needs;
}

void Supervisor::publish_offers() {
  std::map<std::string, config::ImagePtr> images;
  for (const config::Step& step : plan_.steps) {
    const Service& current = service(step.role.name);
    images[step.role.name] = current.is_alive() ? current.launch().image : step.launch.image;
  }
  runtime::Router::Offers offers = own_offers_;
  for (const auto& [interface, providers] : plan_.providers) {
    for (const std::string& name : providers) {
      const config::ImagePtr& image = images[name];
      offers[interface].push_back({name, image ? image->schema_of(interface) : nullptr});
    }
  }
  platform_.router.set_offers(std::move(offers));
}

Async<void> Supervisor::stop_unwanted(const config::Plan* next, Outcome* outcome) {
  std::map<std::string, Status> verdicts;
  for (const config::Step& step : next->steps) verdicts[step.role.name] = step.verdict;
  for (std::size_t i = plan_.steps.size(); i-- > 0;) {
    const std::string& name = plan_.steps[i].role.name;
    const Status verdict =
        verdicts.emplace(name, make_error(Code::DISABLED, "no manifest names it any more")).first->second;
    Service& service = *services_.at(name);
    if (verdict || !service.is_alive()) continue;
    CO_TRY(service.set_aside(verdict.error()));
    outcome->changes.push_back(cat("stopped ", name, ": ", verdict.error()));
  }
  co_return {};
}

Async<Supervisor::Outcome> Supervisor::apply(config::Plan plan, std::string restart) {
  Outcome outcome;
  CO_TRY(stop_unwanted(&plan, &outcome));

  plan_ = std::move(plan);
  auto earlier = std::exchange(services_, {});
  for (const config::Step& step : plan_.steps) {
    std::unique_ptr<Service>& kept = earlier[step.role.name];
    services_[step.role.name] = kept ? std::move(kept) : make_service(step.role.name);
    if (step.verdict) set_log_level(step.role.id(), step.launch.options.log_level);
  }
  publish_offers();

  Gates gates;
  std::vector<Async<void>> work;
  std::vector<const config::Step*> later;
  for (const config::Step& step : plan_.steps) {
    if (step.verdict && !platform_.is_startup_complete && !plan_.first_roles.contains(step.role.name)) {
      later.push_back(&step);
    } else {
      work.push_back(follow(&step, step.role.name == restart, &gates, &outcome));
    }
  }
  // One in each turn of the loop, so that what runs already can answer while the rest is loaded.
  for (const config::Step* step : later) {
    CO_TRY(context_.sleep({}));
    work.push_back(follow(step, step->role.name == restart, &gates, &outcome));
  }
  for (Async<void>& each : work) CO_TRY(std::move(each));
  co_return outcome;
}

Async<void> Supervisor::follow(const config::Step* step, bool must_restart, Gates* gates, Outcome* outcome) {
  const std::string& name = step->role.name;
  Service& service = *services_.at(name);
  Status verdict = step->verdict;
  for (std::size_t i = 0; verdict && i < step->needs.size(); ++i) {
    const std::string& need = step->needs[i];
    CO_TRY((*gates)[need].wait());
    // One that runs already stays: it can tell its own clients that what it needs is down.
    if (!health_of(need) && !service.is_alive())
      verdict = unavailable("it needs '", need, "', which is not running");
  }
  if (verdict) {
    CO_TRY(bring_up(step, must_restart, outcome));
  } else {
    CO_TRY(service.set_aside(verdict.error()));
  }
  (*gates)[name].open();
  co_return {};
}

Async<void> Supervisor::bring_up(const config::Step* step, bool must_restart, Outcome* outcome) {
  const std::string& name = step->role.name;
  Service& service = *services_.at(name);
  const bool is_new = !service.launch().image;
  const std::string difference = is_new ? "" : step->launch.difference_from(service.launch());
  if (!is_new && difference.empty() && !must_restart) co_return {};

  const bool was_alive = service.is_alive();
  const auto refused = refused_.find(name);
  if (was_alive && !must_restart && refused != refused_.end() &&
      step->launch.difference_from(refused->second).empty())
    co_return {};
  const Status status = CO_AWAIT(was_alive ? service.replace(step->launch) : service.start(step->launch));
  if (status) {
    refused_.erase(name);
    outcome->changes.push_back(
        cat(was_alive ? "restarted " : "started ", name, difference.empty() ? "" : ": ", difference));
  } else {
    if (was_alive && !must_restart) refused_[name] = step->launch;
    outcome->failures[name] = status.error();
  }
  co_return {};
}

Async<void> Supervisor::stop_all() {
  const Error why = make_error(Code::STARTING, "the host is stopping");
  for (std::size_t i = plan_.steps.size(); i-- > 0;)
    CO_TRY(services_.at(plan_.steps[i].role.name)->set_aside(why));
  co_return {};
}

}  // namespace carhost::daemon
