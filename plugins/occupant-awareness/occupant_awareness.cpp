#include <carhost/interfaces/hal.occupant_awareness.hpp>
#include <carhost/interfaces/occupant_awareness.hpp>
#include <carhost/plugin.hpp>

#include <cmath>

namespace carhost::occupant_awareness {
namespace {

namespace driver = hal::occupant_awareness;

constexpr std::uint32_t kAllCapabilities = 7;

template <class Enum>
Enum known_or(Enum value, Enum fallback) {
  return is_known(value) ? value : fallback;
}

std::optional<Point> to_point(const std::vector<double>& numbers) {
  if (numbers.size() != 3 || !std::isfinite(numbers[0] + numbers[1] + numbers[2])) return {};
  return Point{numbers[0], numbers[1], numbers[2]};
}

Detection to_detection(const driver::Occupant& occupant, std::int64_t timestamp_ms) {
  const auto role = static_cast<std::uint32_t>(occupant.role) & static_cast<std::uint32_t>(Role::ALL);
  Detection detection{static_cast<Role>(role), timestamp_ms,
                      !occupant.presence.empty() && occupant.presence[0].detected};
  if (!occupant.gaze.empty()) {
    const driver::Gaze& gaze = occupant.gaze[0];
    detection.gaze = Gaze{known_or(gaze.confidence, Confidence::NONE),
                          to_point(gaze.head_position),
                          to_point(gaze.head_position),
                          to_point(gaze.head_direction),
                          to_point(gaze.gaze_direction),
                          known_or(gaze.target, Region::UNKNOWN),
                          gaze.on_target_ms};
  }
  if (!occupant.attention.empty()) {
    Attention& attention = detection.attention.emplace(occupant.attention[0]);
    attention.confidence = known_or(attention.confidence, Confidence::NONE);
  }
  return detection;
}

}  // namespace

class OccupantAwareness final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  std::string on_dump() const override {
    return cat(listeners_.size(), " listeners, ",
               !has_driver() ? "no driver"
               : detecting_  ? "detecting"
                             : "idle",
               '\n');
  }

  Async<Capabilities> capabilities(Caller /*caller*/, Seats seats) override {
    const Result<Capabilities> answer = CO_AWAIT(hal_.capabilities(seats));
    co_return Capabilities{answer.value_or({}).flags & kAllCapabilities};
  }

  Async<void> watch(Caller /*caller*/, Stream<Event> stream) override {
    if (fault_) stream.send({fault_});
    listeners_.add(std::move(stream), [this] {
      if (!listeners_.empty()) return;
      detecting_.reset();
      retry_.reset();
      fault_.reset();
    });
    if (listeners_.size() == 1) detect();
    return {};
  }

 private:
  bool has_driver() const { return !context().providers(driver::Proxy::kInterface).empty(); }

  void detect() {
    StreamOptions options;
    options.on_interrupted = [this] { report_fault(); };
    options.on_end = [this](const Status& status) {
      if (!fault_) log().warning("the driver stopped detecting", status ? "" : ": ", status.error());
      report_fault();
      retry_ = context().after(1s, [this] { detect(); });
    };
    detecting_ = hal_.detect([this](const driver::Report& report) { take(report); }, options);
  }

  /// Silence must not pass for an attentive driver.
  void report_fault() {
    const SystemStatus fault{has_driver() ? Readiness::FAILURE : Readiness::NOT_SUPPORTED, kAllCapabilities};
    if (std::exchange(fault_, fault) != fault) listeners_.send({fault});
  }

  void take(const driver::Report& report) {
    fault_.reset();
    if (report.status) {
      listeners_.send({SystemStatus{known_or(report.status->readiness, Readiness::NOT_READY),
                                    report.status->capabilities & kAllCapabilities}});
    }
    for (const driver::Occupant& occupant : report.occupants)
      listeners_.send({{}, to_detection(occupant, report.timestamp_ms)});
  }

  const driver::Proxy hal_{context()};
  Broadcast<Event> listeners_;
  std::optional<SystemStatus> fault_;
  Handle detecting_;
  Handle retry_;
};

}  // namespace carhost::occupant_awareness

CARHOST_PLUGIN(carhost::occupant_awareness::OccupantAwareness)
