#include <carhost/interfaces/doors.hpp>
#include <carhost/plugin.hpp>
#include <carhost/vehicle/vehicle.hpp>

using namespace carhost;
namespace doors = oem::doors;

class Doors final : public Plugin<doors::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> watch(Caller, Stream<doors::State> stream) override { return state_.add(stream); }

  Async<void> lock(Caller, doors::Door door) override {
    CO_TRY(vehicle::Vehicle(context()).set(vehicle::prop::DOOR_LOCK, true, door.area));
    CO_TRY(context().store().put("last", cat(door.area)));
    co_return {};
  }

 private:
  Published<doors::State> state_;
};
CARHOST_PLUGIN(Doors)
