// carhost, through the public client library and nothing else.
#include "contender.hpp"
#include "host_process.hpp"

#include <carhost/vehicle/properties.hpp>

namespace carhost::bench {
namespace {

class CarhostContender final : public Contender {
 public:
  CarhostContender(Board& board, HostProcess& host) : board_(board), host_(host) {}

  void get() override {
    if (car_.wait(properties_.get(vehicle::prop::PERF_VEHICLE_SPEED)).value() <= 0)
      give_up("a read gave a wrong value");
  }
  void set() override {
    car_.wait(properties_.set(vehicle::prop::HVAC_FAN_SPEED, 1 + ++sets_ % 7, {kSeat})).value();
  }

  void consume(std::size_t index) override {
    Car car(host_.socket());
    Board::Consumer& mine = board_.consumers[index];
    bool has_first_value = false;
    const Handle stream =
        vehicle::Properties(car).subscribe(kPulse,
                                           [&](const vehicle::Reading<float>& reading) {
                                             if (!std::exchange(has_first_value, true)) {
                                               mine.is_ready = true;
                                             } else if (reading.value) {
                                               board_.count(index, reading.timestamp.count());
                                             }
                                           },
                                           {}, {.on_lost = [&](std::uint64_t count) { mine.lost += count; }});
    car.run_until([] { return false; });
  }

  Handle produce(Play play) override {
    car_.wait(properties_.set(kPlay, play)).value();
    // A round trip through the driver, behind its last events.
    return Handle([this] { static_cast<void>(car_.wait(properties_.set(kPlay, Play::SWEEP))); });
  }

 private:
  Board& board_;
  HostProcess& host_;
  Car& car_ = host_.car();
  vehicle::Properties properties_{car_};
  int sets_ = 0;
};

}  // namespace

std::unique_ptr<Contender> make_carhost_contender(Board& board, HostProcess& host) {
  return std::make_unique<CarhostContender>(board, host);
}

}  // namespace carhost::bench
