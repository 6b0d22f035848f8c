// How long the rear view takes, beside the same GStreamer pipeline without carhost, and what more clients
// cost.
#include "camera.hpp"
#include "figures.hpp"

#include <csignal>
#include <cstdio>
#include <fstream>
#include <list>
#include <set>
#include <thread>

namespace carhost::bench {
namespace {

using camera::frame_clock;
using namespace carhost::testing;

constexpr int kCycles = 20;

void time_bare_pipeline(Figures& times) {
  const Duration begin = frame_clock();
  const Output output =
      run({built("tests/system/cabin/bare-pipeline"),
           "videotestsrc is-live=true ! video/x-raw,format=RGBA,width=1280,height=720,framerate=30/1 ! "
           "appsink name=sink sync=false"});
  const std::vector<std::string> moments = split(output.out, ' ');
  const Duration first_frame(std::stoll(moments.at(1)));
  times["bare, from ready"].add(as_ms(first_frame - Duration(std::stoll(moments.at(0)))));
  times["bare, from exec"].add(as_ms(first_frame - begin));
}

void print_times(Figures& times, const std::vector<std::string>& names) {
  for (const std::string& name : names)
    std::printf("%-44s median %6.1f ms   max %6.1f ms\n", name.c_str(), times[name].median(),
                times[name].percentile(100));
}

/// Of the host's loop, which runs `evs`.
Duration loop_time(System& system) {
  std::int64_t nanoseconds = 0;
  std::ifstream(cat("/proc/", system.host().pid(), "/schedstat")) >> nanoseconds;
  return Duration(nanoseconds);
}

}  // namespace

TEST_CASE("from reverse to the first frame in 50 ms", "[camera]") {
  System system(with_camera(kTestPattern));
  system.start();
  Onlooker viewer(system.car());
  viewer.be_viewer();
  Figures times;
  for (int cycle = 0; cycle < kCycles; ++cycle) {
    time_bare_pipeline(times);
    viewer.seen.clear();
    const Duration begin = frame_clock();
    shift(system.car(), true);
    REQUIRE(system.run_until([&] { return !viewer.seen.empty(); }));
    times["reverse to first frame"].add(as_ms(viewer.seen.front().arrival - begin));
    shift(system.car(), false);
    REQUIRE(system.run_until([&] { return viewer.last_event == camera::Event::STREAM_STOPPED; }));
  }
  print_times(times, {"reverse to first frame", "bare, from ready"});
  CHECK(times["reverse to first frame"].median() <= 50);
}

TEST_CASE("from the host's exec to the first frame in 200 ms, while another service hangs in its start",
          "[camera]") {
  Figures times;
  for (int cycle = 0; cycle < kCycles; ++cycle) {
    time_bare_pipeline(times);
    System system;
    const bool launches = cycle % 2 == 1;
    system.write_manifest(with_camera(kTestPattern, launches ? example_viewer(system) : "") +
                          starting_in_reverse(system));
    const Duration begin = frame_clock();
    system.launch(with_laggard());
    const auto poll_until = [&](const Callback<bool()>& condition) {
      while (!condition() && frame_clock() - begin < kPatience) std::this_thread::sleep_for(1ms);
      REQUIRE(condition());
    };
    if (launches) {
      poll_until([&] { return contains(viewer_lines(system), "live 1280x720"); });
      times["exec to a picture in a launched viewer"].add(as_ms(frame_clock() - begin));
    } else {
      poll_until([&] { return Car(system.socket_path()).connection().ok(); });
      Onlooker viewer(system.car());
      viewer.be_viewer();
      REQUIRE(system.run_until([&] { return !viewer.seen.empty(); }));
      times["exec to first frame"].add(as_ms(viewer.seen.front().arrival - begin));
    }
    system.stop(SIGKILL);
  }
  print_times(times, {"exec to first frame", "exec to a picture in a launched viewer", "bare, from exec"});
  CHECK(times["exec to first frame"].median() <= 200);
}

TEST_CASE("more clients add no copy of a frame", "[camera]") {
  constexpr std::size_t kFrames = 90;
  System system(with_camera(kTestPattern));
  system.start();
  std::list<Car> cars;
  std::list<Onlooker> clients;
  std::vector<double> costs;
  for (int count = 1; count <= 3; ++count) {
    clients.emplace_back(cars.emplace_back(system.socket_path())).open();
    for (Onlooker& client : clients) client.seen.clear();
    const Duration before = loop_time(system);
    REQUIRE(cars.back().run_until(
        [&] {
          for (auto other = cars.begin(); &*other != &cars.back(); ++other) other->dispatch();
          return clients.back().seen.size() >= kFrames;
        },
        kPatience));
    costs.push_back(as_us(loop_time(system) - before) / kFrames);
    std::map<std::uint32_t, std::set<std::uint64_t>> buffers;
    for (const Onlooker& client : clients) {
      for (const auto& each : client.seen) buffers[each.frame.id].insert(each.inode);
    }
    std::size_t most = 0;
    for (const auto& [id, inodes] : buffers) most = std::max(most, inodes.size());
    const auto& seen = clients.back().seen;
    std::printf(
        "%d clients: %.1f frames/s, %zu buffer for each frame, %.0f us of the host's loop for each frame\n",
        count, static_cast<double>(seen.size() - 1) / as_seconds(seen.back().arrival - seen.front().arrival),
        most, costs.back());
    CHECK(most == 1);
  }
  const std::vector<char> frame(std::size_t{1280} * 720 * 4, 1);
  std::vector<char> copy(frame.size());
  Samples copying;
  for (std::size_t count = 0; count < kFrames; ++count) {
    const Duration begin = frame_clock();
    copy = frame;
    copying.add(as_us(frame_clock() - begin));
  }
  REQUIRE(copy.back() == 1);
  std::printf("one copy of a frame: %.0f us\n", copying.median());
  CHECK((costs[2] - costs[0]) / 2 < copying.median());
}

}  // namespace carhost::bench
