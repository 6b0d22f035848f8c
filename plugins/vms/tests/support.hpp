#pragma once

#include "availability.hpp"

#include <carhost/interfaces/stats.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>
#include <carhost/vms.hpp>

namespace carhost::vms {

using Bytes = std::vector<std::uint8_t>;
using Layers = std::vector<AssociatedLayer>;
inline constexpr Layer kX{1, 2, 3};
inline constexpr Layer kY{4, 5, 6};

struct App {
  App(testing::Rig& world, std::uint32_t uid)
      : rig(world), bus(world.client("VMS_PUBLISHER VMS_SUBSCRIBER", uid)) {}

  void watch() {
    states.handle = proxy.watch(states.handler(), states.options());
    rig.settle();
  }
  /// The publisher's id, or 0 if it was refused.
  std::int32_t offer(std::uint8_t description, const std::vector<Offering>& offerings) {
    testing::Recorder<Publisher>& seen = offers[description];
    seen.events.clear();
    seen.handle = proxy.offer({{description}, offerings}, seen.handler(), seen.options());
    rig.settle();
    return seen.events.empty() ? 0 : seen.events.back().id;
  }
  void subscribe(const Layers& layers, bool monitor = false) {
    subscription = receive(bus, {layers, monitor}, [this](const Received& packet) {
      payloads.emplace_back(packet.payload.begin(), packet.payload.end());
    });
    rig.settle();
  }
  Status send(const Layer& layer, std::int32_t publisher, const Bytes& payload) {
    Status sent = rig.wait(sender.send(layer, publisher, payload));
    rig.settle();
    return sent;
  }

  testing::Rig& rig;
  Bus& bus;
  Proxy proxy{bus};
  Sender sender{bus};
  testing::Recorder<State> states;
  std::map<std::uint8_t, testing::Recorder<Publisher>> offers;
  std::vector<Bytes> payloads;
  Handle subscription;
};

struct Maps {
  explicit Maps(bool with_vehicle = false) {
    if (with_vehicle) car.declare(vehicle::prop::VEHICLE_MAP_SERVICE);
    REQUIRE(rig.start_plugin("stats"));
    REQUIRE(rig.start());
    rig.settle();
  }
  std::string csv() {
    rig.advance(100ms);
    return rig.wait(stats::Proxy(rig.client()).vms_csv())->text;
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  App a{rig, 70001};
  App b{rig, 70002};
  App c{rig, 70003};
};

}  // namespace carhost::vms
