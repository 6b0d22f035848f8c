// The vehicle's half of the power handshake: it agrees to everything at once.
#include "behaviour.hpp"

namespace carhost::vehicle::sim {
namespace {

class PowerHandshake final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void adjust(Config& config) override {
    if (config.property != prop::AP_POWER_STATE_REQ) return;
    if (config.config_array.empty()) config.config_array.emplace_back();
    config.config_array.front() = static_cast<std::int32_t>(settings().suspend_support);
  }

  std::optional<Status> set(const Value& value) override {
    if (value.property == prop::SHUTDOWN_REQUEST) {
      request(VehicleApPowerStateReq::SHUTDOWN_PREPARE, value.int32s.front());
      return Status();
    }
    if (value.property != prop::AP_POWER_STATE_REPORT) return {};
    car().publish(value);
    using Report = VehicleApPowerStateReport;
    switch (static_cast<Report>(value.int32s.front())) {
      case Report::WAIT_FOR_VHAL:
      case Report::DEEP_SLEEP_EXIT:
      case Report::HIBERNATION_EXIT:
      case Report::SHUTDOWN_CANCELLED:
        request(VehicleApPowerStateReq::ON);
        break;
      case Report::DEEP_SLEEP_ENTRY:
      case Report::HIBERNATION_ENTRY:
      case Report::SHUTDOWN_START:
        request(VehicleApPowerStateReq::FINISHED);
        break;
      default:
        break;
    }
    return Status();
  }

 private:
  void request(VehicleApPowerStateReq state, std::int32_t parameter = 0) const {
    car().emit(make_value(prop::AP_POWER_STATE_REQ, {static_cast<std::int32_t>(state), parameter}));
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_power_handshake(Driver& car, const Settings& settings) {
  return std::make_unique<PowerHandshake>(car, settings);
}

}  // namespace carhost::vehicle::sim
