#include "camera.hpp"

#include <carhost/interfaces/activity.hpp>

#include <png.h>

#include <algorithm>
#include <csignal>
#include <set>

namespace carhost::testing {
namespace {

using camera::Rgb;

// A busy machine must not pass for a fault.
constexpr const char* kLenient = "freeze_ms = 5000\nfirst_frame_ms = 20000\nviewer_stall_ms = 20000\n";

struct Png {
  explicit Png(const std::string& path) {
    image.version = PNG_IMAGE_VERSION;
    REQUIRE(png_image_begin_read_from_file(&image, path.c_str()) != 0);
    image.format = PNG_FORMAT_RGB;
    pixels.resize(std::size_t{image.width} * image.height);
    REQUIRE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr) != 0);
  }
  /// The middle of each bar, as the letters of its bright channels.
  std::string bars(std::size_t count) const {
    std::string text;
    for (std::size_t bar = 0; bar < count; ++bar) {
      const Rgb colour = pixels.at(std::size_t{image.width} * 10 + (2 * bar + 1) * image.width / (2 * count));
      const auto letter = [](int level, char bright) {
        return level > 240 ? bright : level < 15 ? '-' : '?';
      };
      text += cat(letter(colour.red, 'R'), letter(colour.green, 'G'), letter(colour.blue, 'B'), ' ');
    }
    return text;
  }

  png_image image{};
  std::vector<Rgb> pixels;
};

evs::CameraStatus rear_status(System& system) {
  return system.car().wait(evs::Proxy(system.car()).list())->cameras.at(0);
}

void await_camera(System& system) {
  REQUIRE(system.run_until([&] { return rear_status(system).state != evs::State::UNAVAILABLE; }));
}

Png snapshot_of(System& system) {
  await_camera(system);
  const Output taken = system.ctl({"evs", "snapshot", system.folder / "rear.png", "--timeout", "20"});
  INFO(taken);
  REQUIRE(taken.status == 0);
  return Png(system.folder / "rear.png");
}

bool viewer_says(const System& system, const std::string& line, std::ptrdiff_t times) {
  return eventually([&] { return std::ranges::count(viewer_lines(system), line) >= times; });
}

}  // namespace

TEST_CASE("reverse brings 1280x720 frames at 30 a second, the same buffers to all, and drive stops them") {
  System system(with_camera(kTestPattern, kLenient));
  system.start();
  Onlooker viewer(system.car());
  viewer.be_viewer();
  shift(system.car(), true);
  REQUIRE(system.run_until([&] { return !viewer.seen.empty(); }));
  Car other(system.socket_path());
  Onlooker second(other);
  second.open();
  REQUIRE(system.run_until([&] {
    other.dispatch();
    return viewer.seen.size() > 30 && second.seen.size() > 5;
  }));
  CHECK(viewer.seen.back().frame.width == 1280);
  CHECK(viewer.seen.back().frame.height == 720);

  // By the times of capture, which do not depend on the machine's load.
  std::vector<Duration> gaps;
  for (std::size_t i = 1; i < viewer.seen.size(); ++i)
    gaps.emplace_back(viewer.seen[i].frame.timestamp_ns - viewer.seen[i - 1].frame.timestamp_ns);
  std::ranges::sort(gaps);
  CHECK(gaps[gaps.size() / 2] / 1.0ms == Approx(33.3).margin(1));
  int shared = 0;
  for (const auto& theirs : second.seen) {
    for (const auto& ours : viewer.seen)
      shared += ours.frame.id == theirs.frame.id && ours.inode == theirs.inode ? 1 : 0;
  }
  CHECK(shared >= 3);

  REQUIRE(other.wait(second.service.stop({})));
  shift(system.car(), false);
  REQUIRE(system.run_until([&] { return viewer.last_event == camera::Event::STREAM_STOPPED; }));
  CHECK(eventually([&] {
    return system.ctl({"dump", "camera-gstreamer"}).out.find("ready") != std::string::npos;
  }));
}

TEST_CASE("the snapshot shows the source's picture") {
  const std::string format = GENERATE("RGBA", "BGRA", "YUYV", "NV12");
  CAPTURE(format);
  // This width leaves padding at the end of NV12's rows.
  System system(with_camera(
      cat("source = 'videotestsrc is-live=true'\nwidth = 350\nheight = 200\nformat = '", format, "'\n"),
      kLenient));
  system.start();
  const Png picture = snapshot_of(system);
  CHECK(picture.image.width == 350);
  CHECK(picture.image.height == 200);
  CHECK(picture.bars(7) == "RGB RG- -GB -G- R-B R-- --B ");
}

TEST_CASE("the simulated camera needs no GStreamer, and its freeze gives no snapshot") {
  System system(simulated() + "[config.evs]\nfreeze_ms = 5000\nfirst_frame_ms = 50\n");
  system.start();
  CHECK(snapshot_of(system).bars(8) == "RGB RG- -GB -G- R-B R-- --B --- ");
  CHECK_THAT(run({"cat", cat("/proc/", system.plugin("camera-sim").pid, "/maps")}).out,
             Catch::Contains("camera-sim") && !Catch::Contains("libgst"));
  REQUIRE(system.ctl({"camera_sim", "set", "frozen"}).status == 0);
  CHECK_THAT(system.ctl({"evs", "snapshot", system.folder / "stale.png", "--timeout", "0.5"}).err,
             Catch::Contains("frozen"));
  CHECK_FALSE(read_file(system.folder / "stale.png"));
  CHECK(eventually([&] {
    return system.ctl({"stats", "metrics"})
               .out.find(R"(carhost_evs_freezes_total{camera="REARVIEW",source="evs"})") != std::string::npos;
  }));
}

TEST_CASE("in reverse the example viewer gets its picture back when it or the isolated driver is killed") {
  System system;
  system.write_manifest(with_camera(kTestPattern, kLenient + example_viewer(system)) +
                        "[plugins.camera-gstreamer]\nisolation = 'process'\n");
  system.start();
  shift(system.car(), true);
  REQUIRE(viewer_says(system, "live 1280x720", 1));

  REQUIRE(::kill(std::stoi(viewer_lines(system).front().substr(4)), SIGKILL) == 0);
  REQUIRE(viewer_says(system, "live 1280x720", 2));

  REQUIRE(::kill(system.plugin("camera-gstreamer").pid, SIGKILL) == 0);
  REQUIRE(viewer_says(system, "live 1280x720", 3));
  CHECK_THAT(viewer_lines(system).end()[-2], Catch::StartsWith("no picture"));

  shift(system.car(), false);
  CHECK(viewer_says(system, "hidden", 1));
  CHECK(viewer_lines(system).end()[-2] == "live 1280x720");
}

TEST_CASE("the example viewer takes its picture down by itself when the host hangs") {
  System system;
  system.write_manifest(simulated() + "[config.evs]\nfreeze_ms = 400\nviewer_stall_ms = 20000\n" +
                        example_viewer(system) + starting_in_reverse(system));
  system.start();
  REQUIRE(viewer_says(system, "live 640x360", 1));
  system.host().signal(SIGSTOP);
  const bool blanked = eventually([&] { return viewer_lines(system).back() == "no picture: frozen"; });
  system.host().signal(SIGCONT);
  CHECK(blanked);
  CHECK(viewer_says(system, "live 640x360", 2));
}

TEST_CASE("the rear view does not wait for a service that hangs in its start") {
  System system;
  system.write_manifest(with_camera(kTestPattern, kLenient + example_viewer(system)) +
                        starting_in_reverse(system));
  system.launch(with_laggard());
  REQUIRE(viewer_says(system, "live 1280x720", 1));
  // The picture may come even before that start has begun.
  CHECK(system.run_until([&] { return system.plugin("laggard").state == "starting"; }));
  system.stop(SIGKILL);
}

TEST_CASE("the viewer is launched as an activity, and is not covered while the car reverses") {
  System system(cat(simulated(),
                    "[config.evs]\ncamera_activity = 'camera-viewer'\n[config.package]\nsystem_folders = ['",
                    in_source("sdk/examples/camera-viewer"), "']\n"));
  system.start();
  Car& car = system.car();
  shift(car, true);
  REQUIRE(system.ctl({"test", "inject", "PERF_VEHICLE_SPEED", "-1"}).status == 0);
  REQUIRE(system.run_until([&] {
    return system.ctl({"--json", "uxrestriction", "get"}).json("/requires_distraction_optimization") ==
           "true";
  }));
  std::vector<activity::Task> shown;
  REQUIRE(system.run_until([&] {
    shown = car.wait(activity::Proxy(car).tasks({}))->tasks;
    return !shown.empty();
  }));
  CHECK(shown.front().app_id == "camera-viewer");
  CHECK_FALSE(shown.front().covered);
}

TEST_CASE("a file plays in a loop") {
  System system;
  const std::string video = system.folder / "rear view.avi";
  // Four frames, black and white in turn.
  REQUIRE(run({"gst-launch-1.0", "videotestsrc", "num-buffers=4", "pattern=blink", "!", "jpegenc", "!",
               "avimux", "!", "filesink", "location=" + video})
              .status == 0);
  system.write_manifest(with_camera(cat("file = '", video, "'\n"), kLenient));
  system.start();
  await_camera(system);
  Onlooker client(system.car());
  client.open();
  REQUIRE(system.run_until(
      [&] { return client.seen.size() >= 14 || client.last_event == camera::Event::STREAM_STOPPED; }));
  CHECK(client.seen.size() >= 14);
  std::set<int> levels;
  for (const auto& each : client.seen) levels.insert(each.corner.red);
  CHECK(levels.size() == 2);
}

TEST_CASE("a source that ends, or repeats itself, is opened again") {
  const auto [source, complaint] = GENERATE(table<std::string, std::string>(
      {{"source = 'videotestsrc is-live=true num-buffers=5'\n", "the source has ended"},
       {"source = 'videotestsrc is-live=true pattern=red'\ndrop_repeats = true\n",
        "no new frame for 300 ms"}}));
  System system(with_camera(source, kLenient) + "[config.camera-gstreamer]\nstall_ms = 300\nretry_ms = 50\n");
  system.start();
  Onlooker viewer(system.car());
  viewer.be_viewer();
  shift(system.car(), true);
  REQUIRE(system.run_until([&, &text = complaint] { return system.log().find(text) != std::string::npos; }));
  REQUIRE(system.car().wait(viewer.service.list()));
  const std::size_t before = viewer.seen.size();
  CHECK(system.run_until([&] { return viewer.seen.size() > before; }));
}

TEST_CASE("a missing device and a wrong source are named") {
  System system;
  system.write_manifest(with_camera("device = 'video99'\n"));
  system.start();
  CHECK(eventually([&] {
    return system.log().find("Cannot identify device '" + system.folder / "video99") != std::string::npos;
  }));
  CHECK(rear_status(system).state == evs::State::UNAVAILABLE);
  system.write_manifest(with_camera("source = 'videotestsrk'\n"));
  system.restart();
  CHECK_THAT(system.plugin("camera-gstreamer").reason, Catch::Contains("no element \"videotestsrk\""));
}

}  // namespace carhost::testing
