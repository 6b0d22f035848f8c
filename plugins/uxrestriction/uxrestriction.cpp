#include "rules.hpp"
#include "settings.hpp"
#include "xml.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/latest.hpp>
#include <carhost/vehicle/vehicle.hpp>

namespace carhost::uxrestriction {

class UxRestriction final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    CO_TRY(load());
    keep(drivingstate::Proxy(context()).watch(
        [this](const drivingstate::DrivingState& driving) { take_state(driving.state); },
        when_away([this] { take_state(drivingstate::State::UNKNOWN); })));
    keep(occupant_zone::Proxy(context()).watch(
        [this](const occupant_zone::Zones& zones) { take_zones(zones); }));
    if (context().handover().empty()) co_return {};
    // In a swap the displays keep their mode, and are not restricted for want of a first state.
    situation_.mode = context().handover();
    static_cast<void>(CO_AWAIT(context().within(250ms, first_state_.async())));
    co_return {};
  }

  std::string on_handover() override { return situation_.mode; }

  Async<Restrictions> get(Caller /*caller*/, Display display) override {
    CARHOST_TRY(check_display(display));
    return restrictions_of(display);
  }

  Async<void> watch(Caller /*caller*/, Display display, Stream<Restrictions> stream) override {
    CARHOST_TRY(check_display(display));
    stream.send(watchers_.add(stream, {display, restrictions_of(display)}).data.told);
    return {};
  }

  Async<Mode> get_mode(Caller /*caller*/) override { return Mode{situation_.mode}; }

  Async<void> set_mode(Caller /*caller*/, Mode mode) override {
    situation_.mode = mode.name.empty() ? kBaselineMode : mode.name;
    tell_watchers();
    return {};
  }

  Async<Configuration> get_configuration(Caller /*caller*/) override { return configuration_; }

  Async<void> stage(Caller /*caller*/, Configuration configuration) override {
    CARHOST_TRY(check(configuration));
    may_promote_ = false;
    return context().store().save(kStaged, configuration);
  }

  Async<Configuration> get_staged(Caller /*caller*/) override {
    if (!context().store().get(kStaged)) return not_found("no configuration is staged");
    return saved(kStaged);
  }

  std::string on_dump() const override {
    std::string text = cat("rules: ", origin_, "\nstate: ", situation_.state, "\nmode: ", situation_.mode,
                           "\nwatchers: ", watchers_.size());
    for (const Mapping& mapping : configuration_.mappings) {
      text += cat('\n', mapping.display, ": flags ", restrictions_of(mapping.display).flags);
    }
    return text;
  }

 private:
  static constexpr const char* kStaged = "staged";
  static constexpr const char* kProduction = "production";

  struct Watcher {
    Display display;
    Restrictions told;
  };

  static Status check(const Configuration& configuration) {
    const auto fault = find_fault(configuration);
    if (!fault) return {};
    return invalid_argument(fault->mapping ? cat("mappings[", *fault->mapping, "]") : "the configuration",
                            fault->rule ? cat(".rules[", *fault->rule, "]") : "", ": ", fault->cause);
  }

  Result<Configuration> saved(const char* key) const {
    auto configuration = context().store().load<Configuration>(key);
    const Status valid = configuration ? check(*configuration) : configuration.error();
    if (valid) return configuration;
    if (valid.code() != Code::NOT_FOUND) log().error("ignoring the ", key, " configuration: ", valid.error());
    return valid.error();
  }

  Status load() {
    const std::string& path = settings_.car_ux_restrictions_map;
    const std::string text = CARHOST_TRY(read_text_file(path));
    ParsedMap map = CARHOST_TRY(parse_map(text, path));
    for (const std::string& warning : map.warnings) log().warning(warning);
    if (auto production = saved(kProduction)) {
      use(std::move(*production), "saved");
    } else {
      use(std::move(map.configuration), path);
    }
    return {};
  }

  void use(Configuration configuration, std::string origin) {
    configuration_ = std::move(configuration);
    origin_ = std::move(origin);
    speed_stream_.reset();
    situation_.speed.reset();
    if (!uses_speed(configuration_)) return;
    const auto take_speed = [this](const vehicle::Reading<float>& reading) {
      speed_.take(reading);
      situation_.speed = speed_.value();
      tell_watchers();
    };
    speed_stream_ =
        vehicle::Vehicle(context()).follow(vehicle::prop::PERF_VEHICLE_SPEED, take_speed,
                                           {.rate_hz = 5, .variable_rate = true, .every_change = true});
  }

  void take_state(drivingstate::State state) {
    situation_.state = state;
    // The first state that is known is the state at start-up.
    if (state != drivingstate::State::UNKNOWN && std::exchange(may_promote_, false) &&
        state == drivingstate::State::PARKED) {
      promote_staged();
    }
    tell_watchers();
    first_state_.resolve({});
  }

  /// The driver's main display keeps its name while it is unplugged.
  void take_zones(const occupant_zone::Zones& zones) {
    layout_.others.clear();
    bool has_main = false;
    for (const occupant_zone::Zone& zone : zones.zones) {
      for (const occupant_zone::Display& each : zone.displays) {
        const Display display{each.port, zone.id, static_cast<std::int32_t>(each.type)};
        const bool is_main =
            zone.type == occupant_zone::OccupantType::DRIVER && display.type == kMainDisplayType;
        if (is_main && !std::exchange(has_main, true)) {
          layout_.driver_main = display;
        } else {
          layout_.others.push_back(display);
        }
      }
    }
    tell_watchers();
  }

  void promote_staged() {
    auto staged = saved(kStaged);
    if (!staged) return;
    context().spawn(context().store().commit({{kProduction, to_bytes(*staged)}, {kStaged, std::nullopt}}));
    use(std::move(*staged), "saved");
    log().info("the staged configuration is now in force");
  }

  Restrictions restrictions_of(const Display& display) const {
    return restrictions_for(configuration_, layout_, display, situation_);
  }

  void tell_watchers() {
    for (auto& [stream, watcher] : watchers_) {
      const Restrictions present = restrictions_of(watcher.display);
      if (std::exchange(watcher.told, present) != present) stream.send(present);
    }
  }

  const Settings settings_ = Settings::read(context());
  Layout layout_{
      .driver_main = {static_cast<std::int32_t>(settings_.main_display_port), 0, kMainDisplayType}};
  Configuration configuration_;
  std::string origin_;
  Situation situation_;
  vehicle::Latest<float> speed_;
  bool may_promote_ = true;
  Promise<void> first_state_;
  StreamTable<Restrictions, Watcher> watchers_;
  Handle speed_stream_;
};

}  // namespace carhost::uxrestriction

CARHOST_PLUGIN(carhost::uxrestriction::UxRestriction)
