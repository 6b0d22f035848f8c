#include "settings.hpp"
#include "topic.hpp"

#include <carhost/interfaces/feature_veto.hpp>
#include <carhost/interfaces/vehicle.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/standard.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::vehicle {
namespace {

// A driver that takes longer to describe itself joins later, and does not hold up the car's start.
constexpr Duration kFirstDescriptionLimit = 2s;

class VehicleService final : public Plugin<Provider, feature_veto::Provider>, DriverLink::Listener {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    const Settings settings = Settings::read(context());
    const Patience patience{settings.call_timeout_ms * 1ms, settings.retry_interval_ms * 1ms,
                            settings.retry_limit_ms * 1ms};
    for (const std::string& id : context().providers(hal::vehicle::Proxy::kInterface)) {
      DriverLink::Listener& listener = *this;
      drivers_.push_back(std::make_unique<DriverLink>(context(), id, patience, listener));
    }
    if (drivers_.empty()) return unavailable("no vehicle driver is configured; name one in [hal] vehicle");
    return all_answered_.async(context().after(kFirstDescriptionLimit, [this] {
      merge_drivers(nullptr);
      all_answered_.resolve({});
    }));
  }

  std::string on_dump() const override {
    std::string text;
    for (const auto& driver : drivers_) {
      text += cat("driver ", driver->id(), ": ", driver->configs().size(), " properties, ",
                  driver->offline().empty() ? "up" : "away: " + driver->offline(), '\n');
    }
    std::map<std::int32_t, std::string> sorted;
    for (const auto& [property, topic] : topics_) sorted[property] = topic->dump();
    for (const auto& entry : sorted) text += entry.second + '\n';
    return text;
  }

  Async<void> configs(Caller /*caller*/, Stream<Configs> stream) override {
    return configs_.add(std::move(stream));
  }

  Async<Value> get(Caller /*caller*/, Value request) override { return read(std::move(request)); }

  Async<void> set(Caller /*caller*/, Value request) override {
    const Source* source = CARHOST_TRY(find_source(request.property));
    CARHOST_TRY(check_set(*source->config, request));
    CARHOST_TRY(check_reachable(*source));
    return source->driver->set(std::move(request));
  }

  Async<void> subscribe(Caller /*caller*/, Subscription request, Stream<Value> stream) override {
    CARHOST_TRY(check_sampling(request.rate_hz, request.resolution));
    const std::int32_t property = request.property;
    if (const Config* config = source_of(property).config)
      CARHOST_TRY(check_readable(*config, request.areas));
    std::unique_ptr<Topic>& topic = topics_[property];
    if (!topic) {
      topic = std::make_unique<Topic>(context(), property, [this, property] { topics_.erase(property); });
      topic->bind(source_of(property).usable_driver(), source_of(property).config);
    }
    return topic->add(std::move(request), std::move(stream));
  }

  Async<void> set_errors(Caller /*caller*/, Stream<SetError> stream) override {
    error_listeners_.add(std::move(stream));
    return {};
  }

  Async<void> inject(Caller /*caller*/, Value request) override {
    const Source source = *CO_TRY(find_source(request.property));
    if (find_area(*source.config, request.area) == nullptr)
      co_return check_access(*source.config, request.area, Access::READ);
    CO_TRY(check_reachable(source));
    // No driver sends events for a static property.
    const bool is_static = source.config->change_mode == ChangeMode::STATIC;
    const Status taken = CO_AWAIT(source.driver->inject(request));
    if (!taken && taken.code() != Code::UNKNOWN) co_return taken;
    if (!taken || is_static) on_driver_event(*source.driver, request, encoder_.encode(request));
    co_return {};
  }

  Async<DebugReply> debug(Caller /*caller*/, DebugRequest request) override {
    std::vector<std::string> ids;
    for (const auto& driver : drivers_) {
      if (request.driver.empty() || request.driver == driver->id()) return driver->debug(request);
      ids.push_back(driver->id());
    }
    return not_found("'", request.driver, "' is no vehicle driver of this car; it has ", join(ids));
  }

  Async<feature_veto::Veto> vetoed_features(Caller /*caller*/) override {
    const Value request{prop::DISABLED_OPTIONAL_FEATURES};
    if (!sources_.contains(request.property) && !configs_.get().incomplete) co_return feature_veto::Veto{};
    Result<Value> value = CO_AWAIT(read(request));
    if (!value) value = CO_AWAIT(read(request));
    if (!value) co_return value.error();
    if (value->status != ValueStatus::AVAILABLE) co_return unavailable(to_text(*value));
    co_return feature_veto::Veto{split(value->text, ','), "the vehicle's DISABLED_OPTIONAL_FEATURES"};
  }

 private:
  /// Who serves a property.
  struct Source {
    DriverLink* driver = nullptr;
    const Config* config = nullptr;
    /// An earlier driver that has never said what it has. It may own this property, and a simulator that is
    /// listed behind it must not pass for the car meanwhile.
    const DriverLink* waits_for = nullptr;

    DriverLink* usable_driver() const {
      return driver != nullptr && driver->offline().empty() && waits_for == nullptr ? driver : nullptr;
    }
  };

  Source source_of(std::int32_t property) const {
    const auto found = sources_.find(property);
    return found == sources_.end() ? Source{} : found->second;
  }

  Result<const Source*> find_source(std::int32_t property) const {
    if (const auto found = sources_.find(property); found != sources_.end()) return &found->second;
    for (const auto& driver : drivers_) {
      if (!driver->is_described()) return away(property, *driver);
    }
    return unknown_property(property, configs_.get().configs);
  }

  static Error away(std::int32_t property, const DriverLink& driver) {
    return refusal(StatusCode::NOT_AVAILABLE, cat(property_name(property), " is unavailable while ",
                                                  driver.id(), " is away: ", driver.offline()));
  }

  static Status check_reachable(const Source& source) {
    if (source.usable_driver() != nullptr) return {};
    return away(source.config->property, source.waits_for != nullptr ? *source.waits_for : *source.driver);
  }

  Async<Value> read(Value request) {
    const Source* source = CARHOST_TRY(find_source(request.property));
    CARHOST_TRY(check_access(*source->config, request.area, Access::READ));
    CARHOST_TRY(check_reachable(*source));
    return source->driver->get(std::move(request));
  }

  void merge_drivers(const DriverLink* changed) {
    std::map<std::int32_t, Source> merged;
    const DriverLink* undescribed = nullptr;
    for (const auto& driver : drivers_) {
      if (undescribed == nullptr && !driver->is_described()) undescribed = driver.get();
      for (const Config& config : driver->configs()) {
        const bool is_standard = group_of(config.property) == Group::SYSTEM;
        merged.try_emplace(config.property,
                           Source{driver.get(), &config, is_standard ? undescribed : nullptr});
      }
    }
    const auto old_sources = std::exchange(sources_, {merged.begin(), merged.end()});

    Configs all{{}, undescribed != nullptr};
    all.configs.reserve(merged.size());
    for (const auto& entry : merged) all.configs.push_back(*entry.second.config);
    configs_.set(std::move(all));

    for (const auto& [property, topic] : topics_) {
      const Source source = source_of(property);
      DriverLink* driver = source.usable_driver();
      const bool is_same = topic->is_bound_to(driver) && topic->has_config(source.config);
      if (is_same && (driver == nullptr || driver != changed)) continue;
      const auto old = old_sources.find(property);
      DriverLink* former = old == old_sources.end() ? nullptr : old->second.usable_driver();
      if (former != nullptr && former != driver && former != changed)
        context().spawn(former->subscribe({property}));
      topic->bind(driver, source.config);
    }
  }

  void on_driver_changed(DriverLink& driver) override {
    if (all_answered_.wanted()) {
      for (const auto& each : drivers_) {
        if (!each->has_answered()) return;
      }
    }
    merge_drivers(&driver);
    all_answered_.resolve({});
  }

  void on_driver_event(DriverLink& driver, const Value& value, Encoded<Value> encoded) override {
    const auto found = topics_.find(value.property);
    if (found == topics_.end() || !found->second->is_bound_to(&driver)) return;
    if (!needs_repair(value)) return found->second->deliver(value, encoded);
    repaired_ = value;
    repair(repaired_, context().now());
    found->second->deliver(repaired_, encoder_.encode(repaired_));
  }

  void on_driver_set_error(DriverLink& driver, const SetError& error) override {
    if (source_of(error.property).driver == &driver) error_listeners_.send(error);
  }

  std::vector<std::unique_ptr<DriverLink>> drivers_;
  Promise<void> all_answered_;
  std::unordered_map<std::int32_t, Source> sources_;
  Published<Configs> configs_;
  std::unordered_map<std::int32_t, std::unique_ptr<Topic>> topics_;
  Broadcast<SetError> error_listeners_;
  Encoder encoder_;
  Value repaired_;
};

}  // namespace
}  // namespace carhost::vehicle

CARHOST_PLUGIN(carhost::vehicle::VehicleService)
