#include "settings.hpp"

#include <carhost/interfaces/cluster_home.hpp>
#include <carhost/interfaces/fixed_activity.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/interfaces/occupant_zone.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <set>

namespace carhost::cluster_home {
namespace {

namespace prop = vehicle::prop;

constexpr std::int32_t kKeep = -1;

/// One -1 discards all four.
Edges edges_or(const Edges& kept, std::span<const std::int32_t> four) {
  return contains(four, kKeep) ? kept : Edges{four[0], four[1], four[2], four[3]};
}

Result<State> after_event(State state, const vehicle::Value& value) {
  const std::span numbers(value.int32s);
  const std::size_t needed = value.property == prop::CLUSTER_SWITCH_UI ? 1 : 9;
  if (numbers.size() < needed)
    return invalid_argument(vehicle::property_name(value.property), " has ", numbers.size(),
                            " integers, not ", needed);
  if (value.property == prop::CLUSTER_SWITCH_UI) {
    state.ui_type = numbers[0];
  } else {
    if (numbers[0] != kKeep) state.on = numbers[0] == 1;
    state.bounds = edges_or(state.bounds, numbers.subspan(1, 4));
    state.insets = edges_or(state.insets, numbers.subspan(5, 4));
  }
  return state;
}

std::uint32_t changes_between(const State& old, const State& next) {
  const auto bit = [](bool differs, Change change) {
    return differs ? static_cast<std::uint32_t>(change) : 0U;
  };
  return bit(old.on != next.on, Change::ON_OFF) | bit(old.bounds != next.bounds, Change::BOUNDS) |
         bit(old.insets != next.insets, Change::INSETS) | bit(old.ui_type != next.ui_type, Change::UI_TYPE) |
         bit(old.port != next.port, Change::DISPLAY);
}

std::int32_t cluster_port(const occupant_zone::Zones& all) {
  for (const occupant_zone::Zone& zone : all.zones) {
    for (const occupant_zone::Display& display : zone.displays) {
      if (zone.type == occupant_zone::OccupantType::DRIVER &&
          display.type == occupant_zone::DisplayType::INSTRUMENT_CLUSTER)
        return display.port;
    }
  }
  return -1;
}

/// The status NORMAL, which is field 4, and nothing else.
navigation::Guidance no_route() { return {{.status = navigation::RouteStatus::NORMAL}, {{0x20, 0x01}}}; }

}  // namespace

class ClusterHome final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    state_.on = is_light_;
    state_.bounds = {0, 0, static_cast<std::int32_t>(settings_.width),
                     static_cast<std::int32_t>(settings_.height)};
    state_ = context().handover_as<State>().value_or(state_);
    const vehicle::Configs configs = CO_TRY(vehicle_.configs());
    take_configs(configs);
    keep(vehicle_.proxy().configs([this](const vehicle::Configs& all) { take_configs(all); }));
    co_return {};
  }

  std::string on_handover() override { return to_bytes(state_); }

  std::string on_dump() const override {
    if (!enabled_) return enabled_.error().message + '\n';
    return cat(is_light_ ? "light" : "full", " mode, ", state_.on ? "on" : "off", ", UI type ",
               state_.ui_type, ", port ", state_.port, ", ", guidance_.get().state.steps.size(), " steps\n");
  }

  Async<State> get(Caller /*caller*/) override {
    CARHOST_TRY(enabled_);
    return state_;
  }

  Async<void> watch(Caller /*caller*/, Stream<StateChange> stream) override {
    CARHOST_TRY(enabled_);
    stream.send({state_});
    watchers_.add(std::move(stream));
    return {};
  }

  Async<void> report_state(Caller /*caller*/, Shown shown) override {
    CARHOST_TRY(require_full_mode());
    state_.ui_type = shown.main_ui_type;
    const Edges& bounds = state_.bounds;
    const Edges& insets = state_.insets;
    write({.property = prop::CLUSTER_REPORT_STATE,
           .int32s = {state_.on ? 1 : 0, bounds.left, bounds.top, bounds.right, bounds.bottom, insets.left,
                      insets.top, insets.right, insets.bottom, shown.main_ui_type, shown.sub_ui_type},
           .bytes = std::move(shown.availability)});
    return {};
  }

  Async<void> request_display(Caller /*caller*/, UiType request) override {
    CARHOST_TRY(require_full_mode());
    write(vehicle::make_value(prop::CLUSTER_REQUEST_DISPLAY, request.ui_type));
    return {};
  }

  Async<void> send_heartbeat(Caller /*caller*/, Heartbeat beat) override {
    CARHOST_TRY(enabled_);
    write({.property = prop::CLUSTER_HEARTBEAT,
           .int64s = {beat.time_ns, beat.visible ? 1 : 0},
           .bytes = std::move(beat.metadata)});
    return {};
  }

  Async<void> watch_navigation(Caller /*caller*/, Stream<navigation::Guidance> stream) override {
    CARHOST_TRY(enabled_);
    return guidance_.add(std::move(stream));
  }

 private:
  Status require_full_mode() const {
    return is_light_ ? unavailable("the service is in light mode") : enabled_;
  }

  void take_configs(const vehicle::Configs& all) {
    supported_.clear();
    for (const vehicle::Config& config : all.configs) supported_.insert(config.property);
    Status enabled;
    for (const std::int32_t id :
         std::initializer_list<std::int32_t>{prop::CLUSTER_SWITCH_UI, prop::CLUSTER_DISPLAY_STATE,
                                             prop::CLUSTER_REPORT_STATE, prop::CLUSTER_REQUEST_DISPLAY}) {
      if (!is_light_ && !supported_.contains(id))
        enabled = unavailable("full mode needs ", vehicle::property_name(id), ", which the vehicle lacks");
    }
    if (std::exchange(enabled_, enabled).error() == enabled.error()) return;
    streams_.clear();
    if (enabled) return enable();
    log().warning(enabled.error());
  }

  void enable() {
    streams_.push_back(navigation::Proxy(context()).serve(
        {navigation::Cluster{}},
        [this](const navigation::Update& update) { guide(update.guidance.value_or(no_route())); },
        {.on_interrupted = [this] { guide(no_route()); }}));
    streams_.push_back(occupant_zone::Proxy(context()).watch(
        [this](const occupant_zone::Zones& zones) { take_port(cluster_port(zones)); }));
    if (is_light_) return;
    follow(prop::CLUSTER_SWITCH_UI);
    follow(prop::CLUSTER_DISPLAY_STATE);
  }

  /// Events must not merge, since each may change another part. So the first value is read apart from them.
  void follow(std::int32_t property) {
    const auto reading = std::make_shared<Handle>();
    streams_.push_back(vehicle_.listen(property, [this, reading](const vehicle::Value& value) {
      reading->reset();
      take_event(value);
    }));
    if (!context().handover().empty()) return;
    *reading = vehicle_.proxy().get({property}).then([this](const Result<vehicle::Value>& value) {
      if (value && value->status == vehicle::ValueStatus::AVAILABLE) take_event(*value);
    });
  }

  void take_event(const vehicle::Value& value) {
    const Result<State> next = after_event(state_, value);
    if (!next) return log().warning(next.error());
    announce(*next);
  }

  void take_port(std::int32_t port) {
    if (port == state_.port) return;
    State next = state_;
    next.port = port;
    announce(next);
    if (port >= 0 && !settings_.activity.empty()) home_ = keep_home(port).then(ignore_outcome);
  }

  Async<void> keep_home(std::int32_t port) {
    const fixed_activity::Fixed home{settings_.activity, port};
    auto started = CO_AWAIT(fixed_activity::Proxy(context()).start(home));
    while (started.code() == Code::STARTING) {
      CO_TRY(context().sleep(250ms));
      started = CO_AWAIT(fixed_activity::Proxy(context()).start(home));
    }
    if (!started) log().warning("cannot show ", settings_.activity, ": ", started.error());
    co_return {};
  }

  void announce(const State& next) {
    watchers_.send({next, changes_between(std::exchange(state_, next), next)});
  }

  void guide(const navigation::Guidance& guidance) {
    guidance_.set(guidance);
    write(vehicle::make_value(prop::CLUSTER_NAVIGATION_STATE, guidance.proto.bytes));
  }

  void write(const vehicle::Value& value) {
    if (supported_.contains(value.property)) context().spawn(vehicle_.proxy().set(value));
  }

  const Settings settings_ = Settings::read(context());
  const bool is_light_ = settings_.service_mode == 1;
  const vehicle::Vehicle vehicle_{context()};
  Status enabled_ = unavailable("the vehicle's properties are not known yet");
  std::set<std::int32_t> supported_;
  State state_;
  Broadcast<StateChange> watchers_;
  Published<navigation::Guidance> guidance_{no_route()};
  std::vector<Handle> streams_;
  Handle home_;
};

}  // namespace carhost::cluster_home

CARHOST_PLUGIN(carhost::cluster_home::ClusterHome)
