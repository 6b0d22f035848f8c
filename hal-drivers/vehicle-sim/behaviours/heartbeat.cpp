// Tells the watchdog that the driver lives.
#include "behaviour.hpp"

namespace carhost::vehicle::sim {
namespace {

class Heartbeat final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void start() override {
    if (car().config(prop::VHAL_HEARTBEAT) == nullptr) return;
    beat();
    timer_ = car().context().every(3s, [this] { beat(); });
  }

 private:
  void beat() const { car().emit(make_value(prop::VHAL_HEARTBEAT, car().context().now() / 1ms)); }

  Handle timer_;
};

}  // namespace

std::unique_ptr<Behaviour> make_heartbeat(Driver& car, const Settings& settings) {
  return std::make_unique<Heartbeat>(car, settings);
}

}  // namespace carhost::vehicle::sim
