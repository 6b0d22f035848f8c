// Driver assistance: each switch sets its states, and commands work only while their feature does.
#include "behaviour.hpp"

#include <carhost/vehicle/text.hpp>

namespace carhost::vehicle::sim {
namespace {

struct SwitchedState {
  std::int32_t enabled;
  std::int32_t state;
  std::int32_t when_on = 1;
};

constexpr SwitchedState kSwitchedStates[] = {
    {prop::AUTOMATIC_EMERGENCY_BRAKING_ENABLED, prop::AUTOMATIC_EMERGENCY_BRAKING_STATE},
    {prop::BLIND_SPOT_WARNING_ENABLED, prop::BLIND_SPOT_WARNING_STATE},
    {prop::CROSS_TRAFFIC_MONITORING_ENABLED, prop::CROSS_TRAFFIC_MONITORING_WARNING_STATE},
    {prop::CRUISE_CONTROL_ENABLED, prop::CRUISE_CONTROL_STATE},
    {prop::CRUISE_CONTROL_ENABLED, prop::CRUISE_CONTROL_TYPE,
     static_cast<std::int32_t>(CruiseControlType::ADAPTIVE)},
    {prop::DRIVER_DISTRACTION_SYSTEM_ENABLED, prop::DRIVER_DISTRACTION_STATE},
    {prop::DRIVER_DISTRACTION_SYSTEM_ENABLED, prop::DRIVER_DISTRACTION_WARNING},
    {prop::DRIVER_DISTRACTION_WARNING_ENABLED, prop::DRIVER_DISTRACTION_WARNING},
    {prop::DRIVER_DROWSINESS_ATTENTION_SYSTEM_ENABLED, prop::DRIVER_DROWSINESS_ATTENTION_STATE},
    {prop::DRIVER_DROWSINESS_ATTENTION_WARNING_ENABLED, prop::DRIVER_DROWSINESS_ATTENTION_WARNING},
    {prop::ELECTRONIC_STABILITY_CONTROL_ENABLED, prop::ELECTRONIC_STABILITY_CONTROL_STATE},
    {prop::EMERGENCY_LANE_KEEP_ASSIST_ENABLED, prop::EMERGENCY_LANE_KEEP_ASSIST_STATE},
    {prop::FORWARD_COLLISION_WARNING_ENABLED, prop::FORWARD_COLLISION_WARNING_STATE},
    {prop::HANDS_ON_DETECTION_ENABLED, prop::HANDS_ON_DETECTION_DRIVER_STATE},
    {prop::HANDS_ON_DETECTION_ENABLED, prop::HANDS_ON_DETECTION_WARNING},
    {prop::LANE_CENTERING_ASSIST_ENABLED, prop::LANE_CENTERING_ASSIST_STATE},
    {prop::LANE_DEPARTURE_WARNING_ENABLED, prop::LANE_DEPARTURE_WARNING_STATE},
    {prop::LANE_KEEP_ASSIST_ENABLED, prop::LANE_KEEP_ASSIST_STATE},
    {prop::LOW_SPEED_AUTOMATIC_EMERGENCY_BRAKING_ENABLED, prop::LOW_SPEED_AUTOMATIC_EMERGENCY_BRAKING_STATE},
    {prop::LOW_SPEED_COLLISION_WARNING_ENABLED, prop::LOW_SPEED_COLLISION_WARNING_STATE},
};

class Adas final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void adjust(Config& config) override {
    if (needs_cruise_control(config.property)) config.always_ask = true;
  }

  std::optional<Result<Value>> get(const Value& request) override { return refuse(request); }

  std::optional<Status> set(const Value& value) override {
    for (const SwitchedState& each : kSwitchedStates) {
      if (each.enabled != value.property) continue;
      const std::int32_t state = value.int32s.front() != 0
                                     ? each.when_on
                                     : static_cast<std::int32_t>(ErrorState::NOT_AVAILABLE_DISABLED);
      for (const std::int32_t area : areas_of(each.state))
        car().emit({.property = each.state, .area = area, .int32s = {state}});
    }
    return refuse(value);
  }

 private:
  static bool is_adaptive(std::int32_t property) {
    return property == prop::ADAPTIVE_CRUISE_CONTROL_TARGET_TIME_GAP ||
           property == prop::ADAPTIVE_CRUISE_CONTROL_LEAD_VEHICLE_MEASURED_DISTANCE;
  }
  static bool needs_cruise_control(std::int32_t property) {
    return is_adaptive(property) || property == prop::CRUISE_CONTROL_TARGET_SPEED ||
           property == prop::CRUISE_CONTROL_COMMAND;
  }
  static bool changes_time_gap(const Value& request) {
    CruiseControlCommand command{};
    return request.property == prop::CRUISE_CONTROL_COMMAND && extract(request, command) &&
           (command == CruiseControlCommand::INCREASE_TARGET_TIME_GAP ||
            command == CruiseControlCommand::DECREASE_TARGET_TIME_GAP);
  }

  std::optional<Error> refuse(const Value& request) const {
    if (request.property == prop::LANE_CENTERING_ASSIST_COMMAND)
      return error_in(prop::LANE_CENTERING_ASSIST_STATE);
    if (!needs_cruise_control(request.property)) return {};
    if (auto error = error_in(prop::CRUISE_CONTROL_STATE)) return error;
    if (!is_adaptive(request.property) && !changes_time_gap(request)) return {};
    if (stored_int(prop::CRUISE_CONTROL_TYPE) == static_cast<std::int32_t>(CruiseControlType::STANDARD)) {
      return refusal(StatusCode::NOT_AVAILABLE_DISABLED, "STANDARD cruise control keeps no distance");
    }
    return error_in(prop::CRUISE_CONTROL_TYPE);
  }

  /// The refusal that goes with a property's error state, if it is in one.
  std::optional<Error> error_in(std::int32_t property) const {
    const std::int32_t state = stored_int(property).value_or(0);
    if (state >= 0) return {};
    // The error states -2 to -6 have the meanings of the status codes 6 to 10.
    const StatusCode status =
        state <= -2 && state >= -6 ? static_cast<StatusCode>(4 - state) : StatusCode::NOT_AVAILABLE;
    return refusal(status, cat(property_name(property), " is ", static_cast<ErrorState>(state)));
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_adas(Driver& car, const Settings& settings) {
  return std::make_unique<Adas>(car, settings);
}

}  // namespace carhost::vehicle::sim
