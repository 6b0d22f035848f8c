// What the benchmark's processes share, outside the transports that they measure.
#pragma once

#include <carhost/fd.hpp>
#include <carhost/handle.hpp>
#include <carhost/vehicle/standard.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <ctime>

namespace carhost::bench {

enum class Play : std::int32_t {
  FLOOD,  ///< As many events as the consumers take.
  PACED,  ///< One each `kPace`.
  SWEEP,  ///< One change of each extra property.
};
inline constexpr Duration kPace = 1ms;

constexpr std::int32_t vendor_id(vehicle::Type type, int serial) {
  return vehicle::make_id(vehicle::Group::VENDOR, vehicle::AreaType::GLOBAL, type,
                          static_cast<std::uint16_t>(serial));
}
inline constexpr vehicle::Property<Play> kPlay{vendor_id(vehicle::Type::INT32, 1)};
inline constexpr vehicle::Property<float> kPulse{vendor_id(vehicle::Type::FLOAT, 2)};
constexpr vehicle::Property<std::int32_t> extra_property(int number) {
  return {vendor_id(vehicle::Type::INT32, 100 + number)};
}
inline constexpr std::int32_t kSeat = 1;

inline Duration now() {
  timespec time{};
  ::clock_gettime(CLOCK_BOOTTIME, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

struct Board {
  /// A producer stays at most this far ahead of the slowest live consumer, so that no transport overflows.
  static constexpr std::uint64_t kWindow = 3072;
  static constexpr Duration kWindowPause = 50us;

  struct alignas(64) Consumer {
    std::atomic<bool> is_ready;
    std::atomic<std::uint64_t> delivered;
    std::atomic<std::uint64_t> lost;
  };

  std::atomic<std::uint64_t> allocations;  ///< allocations.c counts in the first word.
  alignas(64) std::atomic<bool> is_over;
  std::atomic<std::size_t> live_consumers;
  std::atomic<bool> keeps_times;
  std::array<Consumer, 8> consumers;
  std::atomic<std::size_t> time_count;
  std::array<std::int64_t, 16384> times_ns;

  static Result<Board*> map(const std::string& path) {
    const Fd file(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
    if (!file || ::ftruncate(file.get(), sizeof(Board)) != 0) return errno_error(path);
    void* memory = ::mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    if (memory == MAP_FAILED) return errno_error(path);
    return static_cast<Board*>(memory);
  }

  void reset(std::size_t live, bool timed) {
    is_over = false;
    live_consumers = live;
    keeps_times = timed;
    time_count = 0;
    for (Consumer& each : consumers) {
      each.is_ready = false;
      each.delivered = 0;
      each.lost = 0;
    }
  }

  /// How many more events a producer that has sent `sent` may send now.
  std::uint64_t room(std::uint64_t sent) const {
    std::uint64_t slowest = sent;
    for (std::size_t i = 0; i < live_consumers; ++i)
      slowest = std::min(slowest, consumers[i].delivered + consumers[i].lost);
    return kWindow - std::min(kWindow, sent - slowest);
  }

  /// A consumer has decoded an event.
  void count(std::size_t consumer, std::int64_t sent_at_ns) {
    if (keeps_times.load(std::memory_order_relaxed)) keep_time(now() - Duration(sent_at_ns));
    std::atomic<std::uint64_t>& delivered = consumers[consumer].delivered;
    delivered.store(delivered.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  void keep_time(Duration time) {
    if (time_count == times_ns.size()) return;
    times_ns[time_count] = time.count();
    ++time_count;
  }
};

}  // namespace carhost::bench
