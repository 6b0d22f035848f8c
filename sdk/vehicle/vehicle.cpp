#include <carhost/text.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::vehicle {
namespace {

struct Following {
  std::int32_t property = 0;
  std::vector<std::int32_t> areas;  ///< Those that were asked for or heard of.
  Callback<void(const Value&)> callback;
  bool dropped = false;

  void report_unavailable() const {
    if (areas.empty()) callback({property, 0, ValueStatus::UNAVAILABLE});
    for (const std::int32_t area : areas) {
      if (!dropped) callback({property, area, ValueStatus::UNAVAILABLE});
    }
  }
};

}  // namespace

Handle detail::follow_stream(const Subscription& subscription, Callback<void(const Value&)> callback,
                             StreamOptions options,
                             const Callback<Handle(const EventHandler<Value>&, StreamOptions)>& open) {
  if (subscription.events_only) return open(std::move(callback), std::move(options));

  const auto state =
      std::make_shared<Following>(Following{subscription.property, subscription.areas, callback});
  options.on_interrupted = [state, next = std::move(options.on_interrupted)] {
    state->report_unavailable();
    if (!state->dropped) next();
  };
  options.on_end = [state, next = std::move(options.on_end)](const Status& status) {
    state->report_unavailable();
    if (!state->dropped) next(status);
  };
  Handle stream = open(
      [state](const Value& value) {
        if (value.status == ValueStatus::AVAILABLE && !contains(state->areas, value.area)) {
          state->areas.push_back(value.area);
        }
        state->callback(value);
      },
      std::move(options));
  return Handle([state, stream = std::move(stream)]() mutable {
    state->dropped = true;
    stream.reset();
  });
}

Handle Vehicle::follow_values(const Subscription& subscription, Callback<void(const Value&)> callback) const {
  StreamOptions options;
  options.on_end = [log = log_, property = subscription.property](const Status& status) {
    // The service's refusal has the name. To look it up here would put all names into every plugin.
    if (log && !status)
      log->warning("cannot follow the property ", hex(static_cast<std::uint32_t>(property)), ": ",
                   status.error());
  };
  return detail::follow_stream(subscription, std::move(callback), std::move(options),
                               [&](const EventHandler<Value>& handler, StreamOptions extended) {
                                 return proxy_.subscribe(subscription, handler, std::move(extended));
                               });
}

Handle Vehicle::listen(std::int32_t property, Callback<void(const Value&)> callback) const {
  return follow_values({.property = property, .events_only = true},
                       [callback = std::move(callback)](const Value& value) {
                         if (value.status == ValueStatus::AVAILABLE) callback(value);
                       });
}

Handle Vehicle::follow_config(std::int32_t property, Callback<void(const Config*)> callback) const {
  return proxy_.configs([property, callback = std::move(callback), told = false,
                         last = std::optional<Config>()](const Configs& all) mutable {
    const Config* config = find_config(all.configs, property);
    const bool same = config == nullptr ? !last : last == *config;
    if (std::exchange(told, true) && same) return;
    last = config == nullptr ? std::nullopt : std::optional(*config);
    callback(config);
  });
}

Async<Configs> Vehicle::configs() const {
  const Promise<Configs> promise;
  StreamOptions options;
  options.on_interrupted = [promise] {
    promise.resolve(make_error(Code::STARTING, "the vehicle service is not up"));
  };
  options.on_end = [promise](const Status& status) {
    promise.resolve(status ? unavailable("the vehicle service sent no configs") : status.error());
  };
  return promise.async(
      proxy_.configs([promise](const Configs& all) { promise.resolve(all); }, std::move(options)));
}

}  // namespace carhost::vehicle
