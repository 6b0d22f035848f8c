#include "monitor.hpp"

namespace carhost::bus_health {
namespace {
constexpr std::size_t kMostBuses = 64;
constexpr Duration kForgetAfter = 5s;
constexpr Duration kGrowthResolution = 100ms;
}  // namespace

void RecentGrowth::note(std::uint64_t total, Duration now, Duration window) {
  const std::uint64_t step = total >= total_ ? total - total_ : total;
  total_ = total;
  while (!steps_.empty() && now - steps_.front().first >= window) steps_.pop_front();
  if (step == 0) return;
  if (steps_.empty() || now - steps_.back().first >= kGrowthResolution) steps_.emplace_back(now, 0);
  steps_.back().second += step;
}

std::uint64_t RecentGrowth::within(Duration window, Duration now) const {
  std::uint64_t sum = 0;
  for (const auto& [time, step] : steps_) sum += now - time < window ? step : 0;
  return sum;
}

Status Monitor::observe_bus(const BusSample& sample, Duration now) {
  if (sample.bus.empty()) return invalid_argument("a bus needs a name");
  if (!buses_.contains(sample.bus) && buses_.size() == kMostBuses)
    return invalid_argument("more than ", kMostBuses, " buses");
  const auto [entry, is_new] = buses_.try_emplace(sample.bus);
  BusRecord& bus = entry->second;
  const std::uint64_t errors = sample.error_frames + sample.rejected_frames;
  // The errors that a first sample counts may be of any age.
  bus.errors.note(errors, is_new ? now - limits_.error_window : now, limits_.error_window);
  if (is_new || sample.frames != bus.sample.frames || sample.state != bus.sample.state) bus.quiet_since = now;
  bus.sample = sample;
  bus.reported = now;
  return {};
}

void Monitor::observe_driver(const std::string& id, std::uint64_t restarts,
                             const std::optional<std::string>& failure, Duration now) {
  DriverRecord& driver = drivers_[id];
  driver.restarts.note(restarts, now, limits_.driver_window);
  driver.failure = failure;
}

void Monitor::set_switched_off(bool off, Duration now) {
  if (!std::exchange(switched_off_, off)) return;
  for (auto& [name, bus] : buses_) bus.quiet_since = now;
}

void Monitor::forget_unreported(Duration now) {
  std::erase_if(buses_, [now](const auto& entry) { return now - entry.second.reported > kForgetAfter; });
}

std::vector<Fault> Monitor::faults(Duration now) const {
  std::vector<Fault> found;
  for (const auto& [name, bus] : buses_) {
    const BusState state = bus.sample.state;
    if (state == BusState::DOWN) found.push_back({FaultKind::BUS_DOWN, name, bus.sample.cause});
    if (state == BusState::BUS_OFF) found.push_back({FaultKind::BUS_OFF, name, bus.sample.cause});
    if (bus.errors.within(limits_.error_window, now) >= limits_.error_frames) {
      found.push_back(
          {FaultKind::ERROR_FRAMES, name,
           cat(limits_.error_frames, " or more bad frames within ", limits_.error_window / 1ms, " ms")});
    }
    if (state == BusState::UP && !switched_off_ && limits_.silence > 0s &&
        bus.reported - bus.quiet_since >= limits_.silence) {
      found.push_back({FaultKind::SILENCE, name, cat("no frame for ", limits_.silence / 1ms, " ms or more")});
    }
  }
  for (const auto& [id, driver] : drivers_) {
    if (driver.failure) {
      found.push_back({FaultKind::DRIVER_FAILING, id, *driver.failure});
    } else if (driver.restarts.within(limits_.driver_window, now) >= limits_.driver_restarts) {
      found.push_back(
          {FaultKind::DRIVER_FAILING, id,
           cat(limits_.driver_restarts, " or more restarts within ", limits_.driver_window / 1s, " s")});
    }
  }
  return found;
}

std::vector<BusSample> Monitor::buses() const {
  std::vector<BusSample> samples;
  samples.reserve(buses_.size());
  for (const auto& [name, bus] : buses_) samples.push_back(bus.sample);
  return samples;
}

}  // namespace carhost::bus_health
