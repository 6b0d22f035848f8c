// Diagnostics: a live frame, and a memory of freeze frames that starts with three.
#include "behaviour.hpp"

#include <algorithm>

namespace carhost::vehicle::sim {
namespace {

/// A frame has a slot for every sensor, and a bit that says whether it is filled.
class Obd2Frame {
 public:
  explicit Obd2Frame(const Config& config) : value_{config.property} {
    const auto vendor_sensors = [&](std::size_t index) {
      const std::int32_t count = index < config.config_array.size() ? config.config_array[index] : 0;
      return static_cast<std::size_t>(std::clamp(count, 0, kMostVendorSensors));
    };
    value_.int32s.resize(kIntegerSensors + vendor_sensors(0));
    value_.floats.resize(kFloatSensors + vendor_sensors(1));
    value_.bytes.resize((value_.int32s.size() + value_.floats.size() + 7) / 8);
  }

  void put(DiagnosticIntegerSensorIndex sensor, std::int32_t reading) {
    value_.int32s[static_cast<std::size_t>(sensor)] = reading;
    mark(static_cast<std::size_t>(sensor));
  }
  void put(DiagnosticFloatSensorIndex sensor, float reading) {
    value_.floats[static_cast<std::size_t>(sensor)] = reading;
    mark(value_.int32s.size() + static_cast<std::size_t>(sensor));
  }
  const Value& value() const { return value_; }

 private:
  static constexpr std::size_t kIntegerSensors = 32;
  static constexpr std::size_t kFloatSensors = 71;
  static constexpr std::int32_t kMostVendorSensors = 10000;

  void mark(std::size_t bit) { value_.bytes[bit / 8] |= static_cast<std::uint8_t>(1U << bit % 8); }

  Value value_;
};

Value idling_engine(const Config& config) {
  using Integer = DiagnosticIntegerSensorIndex;
  using Float = DiagnosticFloatSensorIndex;
  Obd2Frame frame(config);
  frame.put(Integer::FUEL_SYSTEM_STATUS, static_cast<std::int32_t>(Obd2FuelSystemStatus::CLOSED_LOOP));
  frame.put(Integer::MALFUNCTION_INDICATOR_LIGHT_ON, 0);
  frame.put(Integer::RUNTIME_SINCE_ENGINE_START, 240);
  frame.put(Integer::AMBIENT_AIR_TEMPERATURE, 16);
  frame.put(Float::CALCULATED_ENGINE_LOAD, 18);
  frame.put(Float::ENGINE_COOLANT_TEMPERATURE, 88);
  frame.put(Float::ENGINE_RPM, 780);
  frame.put(Float::VEHICLE_SPEED, 0);
  frame.put(Float::FUEL_TANK_LEVEL_INPUT, 70);
  return frame.value();
}

class Obd2 final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void adjust(Config& config) override {
    if (config.property == prop::OBD2_FREEZE_FRAME || config.property == prop::OBD2_FREEZE_FRAME_INFO)
      config.always_ask = true;
  }

  void start() override {
    if (const Config* live = car().config(prop::OBD2_LIVE_FRAME)) car().publish(idling_engine(*live));
    const Config* frozen = car().config(prop::OBD2_FREEZE_FRAME);
    if (frozen == nullptr) return;
    Value frame = idling_engine(*frozen);
    frame.timestamp_ns = car().context().now().count();
    for (const char* trouble_code : {"P0128", "P0301", "P0420"}) {
      frame.text = trouble_code;
      ++frame.timestamp_ns;
      injected(frame);
    }
  }

  std::optional<Result<Value>> get(const Value& request) override {
    if (request.property == prop::OBD2_FREEZE_FRAME_INFO) {
      Value info{.property = request.property, .timestamp_ns = car().context().now().count()};
      for (const auto& frame : frames_) info.int64s.push_back(frame.first);
      return info;
    }
    if (request.property != prop::OBD2_FREEZE_FRAME) return {};
    if (frames_.empty()) return refusal(StatusCode::NOT_AVAILABLE, "there is no freeze frame");
    if (request.int64s.size() != 1)
      return refusal(StatusCode::INVALID_ARG, "a freeze frame is asked for by one timestamp");
    const auto found = frames_.find(request.int64s.front());
    if (found == frames_.end()) return no_such_frame(request.int64s.front());
    return found->second;
  }

  std::optional<Status> set(const Value& value) override {
    if (value.property != prop::OBD2_FREEZE_FRAME_CLEAR) return {};
    for (const std::int64_t timestamp : value.int64s) {
      if (!frames_.contains(timestamp)) return no_such_frame(timestamp);
    }
    std::erase_if(frames_, [&](const auto& frame) {
      return value.int64s.empty() || contains(value.int64s, frame.first);
    });
    return Status();
  }

  void injected(const Value& value) override {
    if (value.property != prop::OBD2_FREEZE_FRAME || value.status != ValueStatus::AVAILABLE) return;
    frames_[value.timestamp_ns] = value;
    if (frames_.size() > kMostFrames) frames_.erase(frames_.begin());
  }

 private:
  static constexpr std::size_t kMostFrames = 256;

  static Error no_such_frame(std::int64_t timestamp) {
    return refusal(StatusCode::INVALID_ARG, cat("no freeze frame has the timestamp ", timestamp));
  }

  std::map<std::int64_t, Value> frames_;
};

}  // namespace

std::unique_ptr<Behaviour> make_obd2(Driver& car, const Settings& settings) {
  return std::make_unique<Obd2>(car, settings);
}

}  // namespace carhost::vehicle::sim
