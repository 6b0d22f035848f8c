#include <carhost/interfaces/vehicle.hpp>
#include <carhost/plugin.hpp>

namespace {

/// Follows one property, as most small services do.
class Filler final : public carhost::Plugin<> {
 public:
  using Plugin::Plugin;

  carhost::Async<void> on_start() override {
    constexpr std::int32_t kSpeed = 0x11600207;
    speed_ = carhost::vehicle::Proxy(context()).subscribe(
        {.property = kSpeed, .every_change = true},
        [this](const carhost::vehicle::Value& /*value*/) { ++heard_; });
    return {};
  }
  std::string on_dump() const override { return carhost::cat(heard_, " values"); }

 private:
  carhost::Handle speed_;
  int heard_ = 0;
};

}  // namespace

CARHOST_PLUGIN(Filler)
