#include <carhost/client.hpp>
#include <carhost/vehicle/properties.hpp>

#include <cstdio>

int main() {
  using namespace carhost;
  Car car;
  vehicle::Properties properties(car);

  const Result<std::string> make = car.wait(properties.get(vehicle::prop::INFO_MAKE));
  std::puts(make ? make->c_str() : make.error().message.c_str());

  const Handle speed = properties.subscribe(
      vehicle::prop::PERF_VEHICLE_SPEED,
      [](const auto& reading) { std::puts(reading.value ? cat(*reading.value, " m/s").c_str() : "unknown"); },
      {.rate_hz = 10});
  car.run_until([] { return false; }, 1s);
}
