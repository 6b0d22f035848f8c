#include "triggers.hpp"

namespace carhost::evs {

Triggers::Triggers(Context& context, std::string mode, Callback<void()> on_change)
    : context_(context), mode_(std::move(mode)), on_change_(std::move(on_change)) {
  using namespace vehicle;
  const Vehicle car(context);
  config_ = car.follow_config(prop::EVS_SERVICE_REQUEST, [this](const Config* config) {
    has_requests_ = config != nullptr;
    changed();
  });
  gear_ = car.follow_values({prop::GEAR_SELECTION}, [this](const Value& value) { take_gear(value); });
  request_ =
      car.follow_values({prop::EVS_SERVICE_REQUEST}, [this](const Value& value) { take_request(value); });
}

bool Triggers::is_on(Type type) const {
  const bool gear_counts = mode_ == "auto" ? has_requests_ == false : mode_ != "request";
  return (gear_counts && in_reverse_ && type == Type::REARVIEW) ||
         (mode_ != "gear" && requests_.contains(type));
}

void Triggers::take_gear(const vehicle::Value& value) {
  vehicle::VehicleGear gear{};
  if (!vehicle::extract(value, gear)) {
    // A driver that comes back may repeat an old timestamp.
    gear_time_ns_ = 0;
    return;
  }
  if (value.timestamp_ns != 0 && value.timestamp_ns <= gear_time_ns_) return;
  gear_time_ns_ = value.timestamp_ns;
  in_reverse_ = gear == vehicle::VehicleGear::GEAR_REVERSE;
  changed();
}

void Triggers::take_request(const vehicle::Value& value) {
  if (value.status != vehicle::ValueStatus::AVAILABLE) return;
  if (value.int32s.size() < 2 || !is_known(static_cast<Type>(value.int32s[0])))
    return context_.log().warning("EVS_SERVICE_REQUEST [", join(value.int32s), "] is not a type and a state");
  const auto type = static_cast<Type>(value.int32s[0]);
  requests_.erase(type);
  if (value.int32s[1] == static_cast<std::int32_t>(vehicle::EvsServiceState::ON)) requests_.insert(type);
  changed();
}

void Triggers::changed() {
  if (pending_) return;
  pending_ = context_.after({}, [this] {
    pending_.reset();
    on_change_();
  });
}

}  // namespace carhost::evs
