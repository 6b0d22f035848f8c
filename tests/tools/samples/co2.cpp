#include <carhost/vehicle/driver.hpp>
using namespace carhost::vehicle;

constexpr Property<float> kCabinCo2{make_id(Group::VENDOR, AreaType::GLOBAL, Type::FLOAT, 1)};

static float read_sensor() { return 415; }

class Co2Sensor final : public Driver {
 public:
  using Driver::Driver;

  carhost::Async<void> on_start() override {
    Config config = default_config(kCabinCo2);
    config.name = "ACME_CABIN_CO2";
    config.access = Access::READ;
    config.read_permission = "CONTROL_CAR_CLIMATE";
    poll_ = context().every(std::chrono::seconds(1), [this] { publish(kCabinCo2, read_sensor()); });
    return declare({config});
  }

 private:
  carhost::Handle poll_;
};
CARHOST_PLUGIN(Co2Sensor)
