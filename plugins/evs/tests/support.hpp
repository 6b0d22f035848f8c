#pragma once

#include <carhost/camera.hpp>
#include <carhost/interfaces/activity.hpp>
#include <carhost/interfaces/evs.hpp>
#include <carhost/interfaces/hal.camera.hpp>
#include <carhost/testing/fake_cabin.hpp>
#include <carhost/testing/fake_vehicle.hpp>

#include <list>

namespace carhost::evs {

using camera::Event;

class FakeCameras final : public Plugin<hal::camera::Provider> {
 public:
  using Plugin::Plugin;

  camera::Frame frame(std::uint32_t id) const {
    return {id, buffer->fd(), 4, 2, 16, camera::Format::RGBA, context().now().count()};
  }
  void send(const camera::Frame& frame, const std::string& id = "rear") const {
    open.at(id).send({Event::NONE, frame});
  }

  std::shared_ptr<SharedBuffer> buffer = SharedBuffer::create("test", 32).value();
  Published<hal::camera::CameraList> list{{{"rear", "front", "around"}}};
  std::map<std::string, Stream<hal::camera::Capture>> open;
  std::vector<std::uint32_t> returned;
  std::vector<std::uint32_t> abandoned;
  bool refuses = false;

 private:
  Async<void> watch(Caller, Stream<hal::camera::CameraList> stream) override { return list.add(stream); }
  Async<void> capture(Caller, hal::camera::CameraId request, Stream<hal::camera::Capture> stream) override {
    if (refuses) return unavailable("no power");
    stream.on_close([this, id = request.id] { open.erase(id); });
    open.insert_or_assign(request.id, stream);
    return {};
  }
  Async<void> release(Caller, hal::camera::Returned back) override {
    (back.abandon ? abandoned : returned).push_back(back.frame);
    return {};
  }
};

struct LaunchesPart : testing::PartOf<activity::Provider> {
  std::vector<std::string> launches;

  bool dispatch(const Incoming& incoming) {
    incoming.answer<activity::Launch>([this](Caller&&, activity::Launch&& launch) {
      launches.push_back(launch.name);
      return Async<void>();
    });
    return true;
  }
};

struct DisplaysPart : testing::PartOf<power::Provider> {
  Published<power::DisplayList> displays{{{{0, true, true}}}};

  bool dispatch(const Incoming& incoming) {
    incoming.open<Empty, power::DisplayList>([this](Caller&&, Empty&&, Stream<power::DisplayList>&& stream) {
      return Async<void>(displays.add(stream));
    });
    return true;
  }
};

struct Client : testing::Recorder<Update> {
  Bus* bus = nullptr;

  std::vector<std::uint32_t> frames() const {
    std::vector<std::uint32_t> ids;
    for (const Update& update : events) {
      if (update.frame) ids.push_back(update.frame->id);
    }
    return ids;
  }
  Event last() const { return events.back().event; }
};

struct ThreeCameras {
  static constexpr const char* kSettings = R"(car_evs_service = [
    "serviceType=REARVIEW,cameraId=rear,activityName=viewer",
    "serviceType=FRONTVIEW, cameraId=front, activityName=viewer/front",
    "serviceType=SURROUNDVIEW,cameraId=around,activityName=viewer/around"]
  )";

  void start(const std::string& more = {}) {
    car.publish(vehicle::prop::GEAR_SELECTION, vehicle::VehicleGear::GEAR_PARK);
    REQUIRE(rig.start(kSettings + more));
    statuses.handle = control.watch(statuses.handler());
    orders.handle = control.serve({}, orders.handler());
    rig.advance(1ms);
  }
  void shift(bool reverse, std::int64_t timestamp = 0) {
    vehicle::Value value =
        vehicle::make_value(vehicle::prop::GEAR_SELECTION,
                            reverse ? vehicle::VehicleGear::GEAR_REVERSE : vehicle::VehicleGear::GEAR_DRIVE);
    value.timestamp_ns = timestamp;
    car.publish(value);
    rig.advance(1ms);
  }
  Client& open(std::uint64_t token = 0, Type type = Type::REARVIEW) {
    Client& client = clients.emplace_back();
    client.bus = &rig.client("USE_CAR_EVS_CAMERA");
    client.handle = Proxy(*client.bus).stream({type, token}, client.handler(), client.options());
    rig.settle();
    return client;
  }
  Client& open_viewer() { return open(orders.events.back().token); }
  void capture(std::uint32_t id) {
    driver->send(driver->frame(id));
    rig.settle();
  }
  void release(Client& client, std::uint32_t id) { REQUIRE(rig.wait(Proxy(*client.bus).release({id}))); }
  CameraStatus status(Type type = Type::REARVIEW) {
    const Cameras all = rig.wait(control.list()).value();
    for (const CameraStatus& each : all.cameras) {
      if (each.type == type) return each;
    }
    return {};
  }
  State state(Type type = Type::REARVIEW) { return status(type).state; }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");
  FakeCameras* driver = &rig.add<FakeCameras>("cameras");
  Plugin<LaunchesPart, DisplaysPart>& shell = rig.add<Plugin<LaunchesPart, DisplaysPart>>("shell");
  Proxy control{rig.client()};
  testing::Recorder<CameraStatus> statuses;
  testing::Recorder<Order> orders;
  std::list<Client> clients;
};

}  // namespace carhost::evs
