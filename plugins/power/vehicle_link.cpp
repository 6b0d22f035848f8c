#include "vehicle_link.hpp"

#include <algorithm>

namespace carhost::power {
namespace {

namespace prop = vehicle::prop;
using Flag = vehicle::VehicleApPowerStateConfigFlag;

constexpr int kPostponeMs = 5000;
constexpr Duration kReportPause = 250ms;

}  // namespace

Async<void> VehicleLink::start() {
  configs_ = CO_TRY(vehicle_.configs());
  co_return {};
}

void VehicleLink::listen(Events events) {
  events_ = std::move(events);
  requests_ = vehicle_.listen(prop::AP_POWER_STATE_REQ, [this](const vehicle::Value& value) {
    ++event_count_;
    last_request_ = value;
    deliver(value.int32s, false);
  });
  config_watch_ = vehicle_.proxy().configs([this](const vehicle::Configs& configs) {
    const bool had_handshake = has_handshake();
    // A service that restarts lists a driver's properties only once that is back, so none is forgotten.
    std::vector<vehicle::Config> kept = configs.configs;
    for (const vehicle::Config& old : configs_.configs) {
      if (vehicle::find_config(configs.configs, old.property) == nullptr) kept.push_back(old);
    }
    std::sort(kept.begin(), kept.end(),
              [](const auto& left, const auto& right) { return left.property < right.property; });
    configs_.configs = std::move(kept);
    if (has_handshake() && !had_handshake) events_.handshake_appeared();
  });
  gap_watch_ = vehicle_.follow_values({prop::AP_POWER_STATE_REQ},
                                      [this](const vehicle::Value& value) { look_for_gap(value); });
}

// A driver that dies takes the value away. One that is swapped shows only in a value that came with no event.
void VehicleLink::look_for_gap(const vehicle::Value& request) {
  const std::optional<vehicle::Value> before = std::exchange(last_request_, request);
  const bool was_reachable = before && before->status == vehicle::ValueStatus::AVAILABLE;
  if (was_reachable && *before != request && !last_report_.empty()) context_.spawn(send_last_report(true));
}

const vehicle::Config* VehicleLink::config(std::int32_t property) const {
  return vehicle::find_config(configs_.configs, property);
}

bool VehicleLink::has_handshake() const {
  return config(prop::AP_POWER_STATE_REQ) != nullptr && config(prop::AP_POWER_STATE_REPORT) != nullptr;
}

bool VehicleLink::has_flag(Flag flag) const {
  const vehicle::Config* request = config(prop::AP_POWER_STATE_REQ);
  return request != nullptr && !request->config_array.empty() &&
         (request->config_array[0] & static_cast<int>(flag)) != 0;
}

bool VehicleLink::supports(Target target) const {
  if (target == Target::OFF) return true;
  return has_flag(target == Target::SLEEP ? Flag::ENABLE_DEEP_SLEEP_FLAG : Flag::ENABLE_HIBERNATION_FLAG);
}

bool VehicleLink::has_wake_up_timer() const { return has_flag(Flag::CONFIG_SUPPORT_TIMER_POWER_ON_FLAG); }

void VehicleLink::deliver(const std::vector<std::int32_t>& numbers, bool polled) {
  if (!has_handshake()) return;
  if (numbers.size() < 2 || name_of(static_cast<Demand>(numbers[0])).empty()) {
    return journal_.warn("the vehicle's power request [", join(numbers), "] has no meaning");
  }
  const Request request{static_cast<Demand>(numbers[0]), static_cast<ShutdownKind>(numbers[1]), polled};
  journal_.add("request", request.demand,
               request.demand == Demand::SHUTDOWN_PREPARE ? cat(' ', request.kind) : "",
               polled ? " (read back)" : "");
  events_.request(request);
}

Async<void> VehicleLink::catch_up() {
  const Handle turn = CO_TRY(polls_.take());
  const std::uint64_t events_before = event_count_;
  const auto numbers = CO_AWAIT(vehicle_.get(prop::AP_POWER_STATE_REQ));
  if (numbers && event_count_ == events_before) deliver(*numbers, true);
  co_return {};
}

Async<void> VehicleLink::caught_up() {
  const Handle turn = CO_TRY(polls_.take());
  co_return {};
}

void VehicleLink::report(Report report, int parameter) {
  if (!has_handshake()) return;
  journal_.add("report", report, parameter != 0 ? cat(' ', parameter) : "");
  last_report_ = {static_cast<int>(report), parameter};
  context_.spawn(send_last_report(false));
}

Async<void> VehicleLink::send_last_report(bool after_outage) {
  const std::uint64_t number = ++report_count_;
  for (bool first = true; number == report_count_; first = false) {
    const Status sent = CO_AWAIT(vehicle_.set(prop::AP_POWER_STATE_REPORT, last_report_));
    if (sent) {
      if (after_outage || !first) CO_TRY(catch_up());
      break;
    }
    if (first) journal_.warn("the vehicle has not taken a power report yet: ", sent.error());
    CO_TRY(context_.sleep(kReportPause));
  }
  co_return {};
}

void VehicleLink::postpone() {
  journal_.add("report", Report::SHUTDOWN_POSTPONE, ' ', kPostponeMs);
  context_.spawn(
      vehicle_.set(prop::AP_POWER_STATE_REPORT, {static_cast<int>(Report::SHUTDOWN_POSTPONE), kPostponeMs}));
}

Async<void> VehicleLink::ask_for(ShutdownKind kind) {
  if (!has_handshake() || config(prop::SHUTDOWN_REQUEST) == nullptr) {
    return unavailable(
        "the vehicle takes no shutdown requests: it needs SHUTDOWN_REQUEST, AP_POWER_STATE_REQ and "
        "AP_POWER_STATE_REPORT");
  }
  journal_.add("note", "asked the vehicle for ", kind);
  return vehicle_.set(prop::SHUTDOWN_REQUEST, kind);
}

Async<bool> VehicleLink::wants_garage_mode() {
  const auto reason = CO_AWAIT(vehicle_.get(prop::AP_POWER_BOOTUP_REASON));
  constexpr auto kForGarageMode = vehicle::VehicleApPowerBootupReason::SYSTEM_ENTER_GARAGE_MODE;
  if (!reason || static_cast<int>(*reason) != static_cast<int>(kForGarageMode)) co_return false;
  co_return !CO_AWAIT(vehicle_.get(prop::VEHICLE_IN_USE)).value_or(true);
}

}  // namespace carhost::power
