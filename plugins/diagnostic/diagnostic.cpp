#include "sensors.hpp"
#include "settings.hpp"
#include "trouble_codes.hpp"

#include <carhost/file.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/vehicle.hpp>

#include <algorithm>

namespace carhost::diagnostic {
namespace prop = vehicle::prop;

/// Keeps no frames: the driver has them, and a copy here could only be out of date.
class Diagnostic final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    const Settings settings = Settings::read(context());
    for (const std::string& path : settings.code_files) {
      const std::string text = CO_TRY(read_text_file(path));
      CO_TRY(codes_.add(text, path));
    }
    configs_ = CO_TRY(vehicle_.configs());
    keep(vehicle_.proxy().configs([this](const vehicle::Configs& configs) { configs_ = configs; }));
    co_return {};
  }

  std::string on_dump() const override { return cat(watchers_.size(), " watchers\n"); }

 private:
  Async<Capabilities> capabilities(Caller) override { return supported(); }

  Async<Frame> live(Caller) override {
    CO_TRY(require(prop::OBD2_LIVE_FRAME));
    const vehicle::Value value = CO_TRY(vehicle_.get(prop::OBD2_LIVE_FRAME));
    co_return frame_of(value);
  }

  Async<void> watch_live(Caller, Stream<Frame> stream) override {
    if (const Status status = require(prop::OBD2_LIVE_FRAME); !status) return status;
    watchers_.add(stream, vehicle_.follow_values({prop::OBD2_LIVE_FRAME}, sender_to(stream)));
    return {};
  }

  Async<void> watch_codes(Caller, Stream<Frame> stream) override {
    if (const Status status = require(prop::OBD2_FREEZE_FRAME); !status) return status;
    watchers_.add(stream, vehicle_.listen(prop::OBD2_FREEZE_FRAME, sender_to(stream)));
    return {};
  }

  Async<FrameList> codes(Caller) override {
    CO_TRY(require(prop::OBD2_FREEZE_FRAME_INFO));
    vehicle::Value info = CO_TRY(vehicle_.get(prop::OBD2_FREEZE_FRAME_INFO));
    std::sort(info.int64s.begin(), info.int64s.end());
    FrameList list;
    for (const std::int64_t timestamp : info.int64s) {
      Result<Frame> frame = CO_AWAIT(read_freeze_frame(timestamp));
      if (frame.code() == Code::NOT_FOUND) continue;  // it was cleared meanwhile
      if (!frame) co_return frame.error();
      list.frames.push_back(std::move(*frame));
    }
    co_return list;
  }

  Async<Frame> freeze_frame(Caller, FrameRequest request) override {
    return read_freeze_frame(request.timestamp_ns);
  }

  Async<void> clear(Caller caller, ClearRequest request) override {
    CO_TRY(require(prop::OBD2_FREEZE_FRAME_CLEAR));
    if (!request.timestamps_ns.empty() && !supported().selective_clear) {
      co_return invalid_argument("this vehicle clears all trouble codes or none; give no timestamps");
    }
    CO_TRY(
        vehicle_.proxy().set({.property = prop::OBD2_FREEZE_FRAME_CLEAR, .int64s = request.timestamps_ns}));
    log().info(caller, " cleared trouble codes");
    co_return {};
  }

  const vehicle::Config* config(std::int32_t property) const {
    return vehicle::find_config(configs_.configs, property);
  }

  Status require(std::int32_t property) const {
    if (config(property) == nullptr)
      return not_found("this vehicle has no ", vehicle::property_name(property));
    return {};
  }

  Capabilities supported() const {
    const bool has_frames = config(prop::OBD2_FREEZE_FRAME) != nullptr;
    const vehicle::Config* clearing = config(prop::OBD2_FREEZE_FRAME_CLEAR);
    return {config(prop::OBD2_LIVE_FRAME) != nullptr, has_frames,
            has_frames && config(prop::OBD2_FREEZE_FRAME_INFO) != nullptr, clearing != nullptr,
            clearing != nullptr && !clearing->config_array.empty() && clearing->config_array[0] == 1};
  }

  Async<Frame> read_freeze_frame(std::int64_t timestamp) {
    CO_TRY(require(prop::OBD2_FREEZE_FRAME));
    const Result<vehicle::Value> value =
        CO_AWAIT(vehicle_.proxy().get({.property = prop::OBD2_FREEZE_FRAME, .int64s = {timestamp}}));
    if (value.code() == Code::INVALID_ARGUMENT)
      co_return not_found("no freeze frame has the time ", timestamp);
    if (!value) co_return value.error();
    if (value->status != vehicle::ValueStatus::AVAILABLE) co_return vehicle::no_payload_error(*value);
    Frame frame = frame_of(*value);
    frame.timestamp_ns = timestamp;
    co_return frame;
  }

  Frame frame_of(const vehicle::Value& value) const {
    if (value.status != vehicle::ValueStatus::AVAILABLE) return {value.timestamp_ns};
    const vehicle::Config* known = config(value.property);
    const auto frame = vehicle::Obd2Frame::from_value(
        value, known != nullptr ? vehicle::Obd2Layout::of(*known) : vehicle::Obd2Layout());
    return {value.timestamp_ns, true, frame.trouble_code, codes_.describe(frame.trouble_code),
            name_sensors(frame)};
  }

  Callback<void(const vehicle::Value&)> sender_to(const Stream<Frame>& stream) const {
    return [this, stream](const vehicle::Value& value) { stream.send(frame_of(value)); };
  }

  vehicle::Vehicle vehicle_{context()};
  TroubleCodes codes_;
  vehicle::Configs configs_;
  StreamTable<Frame, Handle> watchers_;  ///< With the subscription of each.
};

}  // namespace carhost::diagnostic

CARHOST_PLUGIN(carhost::diagnostic::Diagnostic)
