#pragma once

#include "harness/system.hpp"

#include <carhost/camera.hpp>
#include <carhost/file.hpp>
#include <carhost/interfaces/evs.hpp>
#include <carhost/interfaces/test.hpp>
#include <carhost/vehicle/value.hpp>

#include <sys/stat.h>

namespace carhost::testing {

inline constexpr const char* kTestPattern =
    "source = 'videotestsrc is-live=true'\nwidth = 1280\nheight = 720\nfps = 30\n";

/// The simulated car with one GStreamer camera. `evs` are that service's settings.
inline std::string with_camera(const std::string& camera, const std::string& evs = {}) {
  return cat(simulated(), "[hal]\ncamera = ['camera-gstreamer']\n[[config.camera-gstreamer.cameras]]\n",
             camera, "[config.evs]\n", evs);
}

/// Settings that make `evs` start the example viewer, which writes "pid N" and then what it shows to
/// viewer.log.
inline std::string example_viewer(const System& system) {
  return cat("cameras = [{command = ['sh', '-c', 'exec >>", system.folder / "viewer.log",
             "; echo pid $$; exec env",
             " SDL_VIDEODRIVER=dummy SDL_FRAMEBUFFER_ACCELERATION=0 SDL_RENDER_DRIVER=software ",
             built("bin/camera-viewer"), "']}]\n");
}

inline std::vector<std::string> viewer_lines(const System& system) {
  return split(read_file(system.folder / "viewer.log").value_or(""), '\n');
}

inline std::string starting_in_reverse(const System& system) {
  return cat("[config.vehicle-sim]\ndrive = '",
             system.folder.write("reverse.drive", "0 GEAR_SELECTION GEAR_REVERSE\n"), "'\n");
}

inline std::vector<std::string> with_laggard() {
  return {"--plugin-dir", built("tests/system/cabin/plugins")};
}

inline void shift(Car& car, bool reverse) {
  const auto gear = reverse ? vehicle::VehicleGear::GEAR_REVERSE : vehicle::VehicleGear::GEAR_DRIVE;
  car.wait(test::Proxy(car).inject(vehicle::make_value(vehicle::prop::GEAR_SELECTION, gear))).value();
}

/// A client that notes each frame, and releases it.
struct Onlooker : Pinned {
  struct Seen {
    camera::Frame frame;  ///< Without its buffer.
    Duration arrival;
    std::uint64_t inode;
    camera::Rgb corner;
  };

  explicit Onlooker(Car& car) : service(car) {}

  void open(std::uint64_t token = 0) {
    stream = service.stream({{}, token}, [this](const evs::Update& update) { take(update); },
                            {.on_end = [](const Status&) {}});
  }
  void be_viewer() {
    orders = service.serve({}, [this](const evs::Order& order) {
      if (order.show) open(order.token);
    });
  }
  void take(const evs::Update& update) {
    last_event = update.event;
    if (!update.frame) return;
    struct stat file {};
    ::fstat(update.frame->buffer.get(), &file);
    seen.push_back({*update.frame, camera::frame_clock(), file.st_ino, reader.read(*update.frame)->at(0, 0)});
    seen.back().frame.buffer.reset();
    releases.add(service.release({update.frame->id}), [](const Status&) {});
  }

  evs::Proxy service;
  camera::FrameReader reader;
  std::vector<Seen> seen;
  camera::Event last_event{};
  Tasks releases;
  Handle stream;
  Handle orders;
};

}  // namespace carhost::testing
