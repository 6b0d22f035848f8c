#include "channel.hpp"

namespace carhost::can {

class VehicleCan final : public vehicle::Driver {
 public:
  using Driver::Driver;

  Async<void> on_start() override {
    const std::vector<BusSettings> buses = Settings::read(context()).buses;
    if (buses.empty()) co_return invalid_argument("no bus is configured; add [[config.vehicle-can.buses]]");
    std::vector<std::string> names;
    for (const BusSettings& bus : buses) {
      const std::string name = bus_name(bus);
      Result<Mapping> mapping = CO_AWAIT(context().offload([bus] { return prepare_bus(bus); }));
      if (!mapping)
        co_return mapping.error().within(cat("bus ", name.empty() ? cat(names.size() + 1) : name));
      if (contains(names, name))
        co_return invalid_argument("two buses are called ", name, "; give each a name");
      names.push_back(name);
      CO_TRY(add_channel(bus, std::move(*mapping)));
    }
    CO_TRY(declare_properties());
    start_channels(false);
    co_return {};
  }

  // A log's beginning would be lost on services that have not started yet.
  void on_startup_complete() override { start_channels(true); }

  std::string on_dump() const override {
    std::string text;
    for (const auto& channel : channels_) text += channel->summary();
    return text + Driver::on_dump();
  }

 private:
  Status add_channel(const BusSettings& bus, Mapping mapping) {
    if (bus.obd && obd_ != nullptr) return invalid_argument("only one bus can have obd = true");
    if (mapping.database && !mapping.database->warnings.empty()) {
      const std::vector<std::string>& warnings = mapping.database->warnings;
      log().warning(warnings.front(),
                    warnings.size() > 1 ? cat(" (`carctl can check` lists all ", warnings.size(), ')') : "");
    }
    Channel& channel = *channels_.emplace_back(std::make_unique<Channel>(*this, bus, std::move(mapping)));
    if (bus.obd) obd_ = channel.obd();
    return {};
  }

  Status declare_properties() {
    std::vector<const Mapping*> mappings;
    for (const auto& channel : channels_) mappings.push_back(&channel->mapping());
    std::vector<vehicle::Config> all = CARHOST_TRY(configs_of(mappings));
    if (obd_ != nullptr) {
      for (vehicle::Config& each : obd_->configs()) all.push_back(std::move(each));
    }
    return declare(std::move(all));
  }

  void start_channels(bool replays) {
    for (const auto& channel : channels_) {
      if (channel->is_replay() == replays) channel->start();
    }
  }

  Async<vehicle::Value> on_get(vehicle::Value request) override {
    if (request.property == vehicle::prop::OBD2_FREEZE_FRAME) return obd_->freeze_frame(request);
    return Driver::on_get(std::move(request));
  }

  Async<void> on_set(vehicle::Value value) override {
    if (value.property == vehicle::prop::OBD2_FREEZE_FRAME_CLEAR) return obd_->clear(std::move(value));
    for (const auto& channel : channels_) {
      if (channel->writes(value)) return channel->write(value);
    }
    return vehicle::refusal(vehicle::StatusCode::ACCESS_DENIED, "no bus may write this property");
  }

  std::vector<std::unique_ptr<Channel>> channels_;
  obd::Session* obd_ = nullptr;
};

}  // namespace carhost::can

CARHOST_PLUGIN(carhost::can::VehicleCan)
