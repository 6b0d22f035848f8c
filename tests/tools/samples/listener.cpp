#include <carhost/interfaces/power.hpp>
#include <carhost/plugin.hpp>
#include <carhost/users.hpp>

using namespace carhost;

class Listener final : public Plugin<> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    listener_ = power.take_part({"navigation"}, [this](const power::StateChange& change) {
      if (change.deadline_ms >= 0) context().spawn(save_then_complete(change.state));
    });
    return {};
  }

  std::string on_dump() const override {
    return cat("volume ", kept_.get(kept_.current(), "volume").value_or("none"));
  }

 private:
  Async<void> save_then_complete(power::State state) {
    if (state == power::State::PRE_SHUTDOWN_PREPARE) CO_AWAIT(save_route());
    co_return CO_AWAIT(power.complete({state}));
  }

  Async<void> save_route() {
    log().info("saving the route");
    return context().store().put("route", "home");
  }

  power::Proxy power{context()};
  Handle listener_;
  user::UserSettings kept_{context(), [this] { apply(kept_.get(kept_.current(), "volume")); }};

  void apply(const std::optional<std::string>& volume) {
    if (!volume) context().spawn(kept_.put(kept_.current(), "volume", "7"));
  }
};
CARHOST_PLUGIN(Listener)
