// The rate of 1 MiB map packets to four subscribers, beside memcpy's. Each subscriber is a thread with a
// connection.
#include "figures.hpp"
#include "harness/system.hpp"

#include <carhost/camera.hpp>
#include <carhost/vms.hpp>

#include <atomic>
#include <cstdio>
#include <deque>
#include <thread>

namespace carhost::bench {
namespace {

constexpr std::size_t kPacket = std::size_t{1} << 20;
constexpr int kSubscribers = 4;
constexpr int kPackets = 1000;
constexpr std::size_t kUnderWay = 8;
constexpr vms::Layer kLayer{1, 1, 1};

struct Audience {
  std::atomic<int> ready = 0;
  std::atomic<int> intact = 0;
  std::atomic<bool> reads_all = false;
  std::atomic<bool> done = false;

  void listen(const std::string& socket) {
    Car car(socket);
    const auto take = [this](const vms::Received& packet) {
      // The payload is ones, and a zero at its end.
      const auto part = reads_all ? packet.payload : packet.payload.last(64);
      if (std::memchr(part.data(), 0, part.size()) == &part.back()) ++intact;
    };
    const Handle stream = vms::receive(car, {{{kLayer}}}, take, {.on_open = [this] { ++ready; }});
    while (!done) car.run_until([] { return false; }, 100ms);
  }
};

template <class Work>
double gigabytes_a_second(Work work) {
  const Duration begin = camera::frame_clock();
  work();
  return double{kPackets} * kPacket / static_cast<double>((camera::frame_clock() - begin).count());
}

}  // namespace

TEST_CASE("map packets reach four subscribers at a quarter of memcpy's rate or more", "[maps]") {
  testing::System system;
  system.start();
  Car& car = system.car();
  std::int32_t publisher = 0;
  const Handle offer =
      vms::Proxy(car).offer({{'a'}, {{kLayer}}}, [&](const vms::Publisher& own) { publisher = own.id; });
  Audience audience;
  std::vector<std::jthread> threads(kSubscribers);
  for (std::jthread& thread : threads) thread = std::jthread([&] { audience.listen(system.socket_path()); });
  const Handle finish([&] { audience.done = true; });
  REQUIRE(system.run_until([&] { return publisher != 0 && audience.ready == kSubscribers; }));

  std::vector<std::uint8_t> payload(kPacket, 1);
  payload.back() = 0;
  std::vector<std::uint8_t> copy(kPacket);
  vms::Sender sender(car);
  const auto publish = [&] {
    std::deque<Async<void>> under_way;
    for (int sent = 0; sent < kPackets || !under_way.empty(); ++sent) {
      if (sent < kPackets) under_way.push_back(sender.send(kLayer, publisher, payload));
      if (under_way.size() < kUnderWay && sent < kPackets) continue;
      car.wait(std::move(under_way.front())).value();
      under_way.pop_front();
    }
  };
  const auto copy_all = [&] {
    void* (*volatile const never_left_out)(void*, const void*, std::size_t) = std::memcpy;
    for (int count = 0; count < kPackets; ++count) never_left_out(copy.data(), payload.data(), kPacket);
  };

  constexpr int kRounds = 7;
  Figures rates;
  for (int round = 0; round < kRounds; ++round) {
    rates["memcpy"].add(gigabytes_a_second(copy_all));
    for (const bool reads_all : {false, true}) {
      audience.reads_all = reads_all;
      rates[reads_all ? "read" : "mapped"].add(gigabytes_a_second(publish));
    }
  }
  CHECK(audience.intact == 2 * kRounds * kPackets * kSubscribers);
  const double copied = rates["memcpy"].median();
  std::printf("memcpy of 1 MiB %.1f GB/s\n", copied);
  for (const char* name : {"mapped", "read"}) {
    const double each = rates[name].median();
    std::printf("%-6s by each subscriber %.1f GB/s (%.2f of memcpy), by all four %.1f GB/s (%.2f)\n", name,
                each, each / copied, kSubscribers * each, kSubscribers * each / copied);
  }
  CHECK(kSubscribers * rates["read"].median() >= copied / 4);
}

}  // namespace carhost::bench
