#pragma once

#include "daemon/service.hpp"

namespace carhost::daemon {

/// Brings the running plugins in line with a plan. Every start, swap, reload and stop is a new plan.
class Supervisor : Pinned {
 public:
  struct Outcome {
    std::vector<std::string> changes;       ///< For people.
    std::map<std::string, Error> failures;  ///< Of what was to be started or replaced, by service.
  };

  Supervisor(Platform& platform, Context& context);

  /// Stops what is no longer wanted, newest first. Then starts or replaces each plugin as soon as what it
  /// needs runs. `restart` names a service to start afresh even if nothing about it has changed. One at a
  /// time.
  Async<Outcome> apply(config::Plan plan, std::string restart = {});
  Async<void> stop_all();
  /// A replacement that failed is not tried again by later plans, until this is called.
  void forget_refusals() { refused_.clear(); }

  const config::Plan& plan() const { return plan_; }
  /// For each step of the plan.
  const Service& service(const std::string& name) const { return *services_.at(name); }
  /// Success if it runs, else the reason.
  Status health_of(const std::string& name) const;
  void tell_all(carhost_news news);

 private:
  struct Gate;
  using Gates = std::map<std::string, Gate>;

  std::unique_ptr<Service> make_service(const std::string& name);
  Service::Needs needs_of(const std::string& name) const;
  void publish_offers();
  Async<void> stop_unwanted(const config::Plan* next, Outcome* outcome);
  Async<void> follow(const config::Step* step, bool must_restart, Gates* gates, Outcome* outcome);
  Async<void> bring_up(const config::Step* step, bool must_restart, Outcome* outcome);

  Platform& platform_;
  Context& context_;
  runtime::Router::Offers own_offers_;
  config::Plan plan_;
  std::map<std::string, config::Launch> refused_;
  std::map<std::string, std::unique_ptr<Service>> services_;
};

}  // namespace carhost::daemon
