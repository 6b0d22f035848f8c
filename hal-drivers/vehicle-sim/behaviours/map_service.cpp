// VEHICLE_MAP_SERVICE carries messages, so what is written to it must not come back as an event.
#include "behaviour.hpp"

namespace carhost::vehicle::sim {
namespace {

class MapService final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  std::optional<Status> set(const Value& value) override {
    if (value.property == prop::VEHICLE_MAP_SERVICE) return Status();
    return {};
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_map_service(Driver& car, const Settings& settings) {
  return std::make_unique<MapService>(car, settings);
}

}  // namespace carhost::vehicle::sim
