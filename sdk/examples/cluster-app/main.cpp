// An instrument cluster as lines of text: speed, gear and the next turn. It needs the permissions CAR_SPEED,
// CAR_POWERTRAIN, CAR_INSTRUMENT_CLUSTER_CONTROL and CAR_MONITOR_CLUSTER_NAVIGATION_STATE.
#include <carhost/client.hpp>
#include <carhost/interfaces/cluster_home.hpp>
#include <carhost/interfaces/instrument_cluster.hpp>
#include <carhost/vehicle/properties.hpp>

#include <cmath>
#include <cstdio>

namespace {

using namespace carhost;

std::string next_turn(const navigation::State& state) {
  if (state.status == navigation::RouteStatus::REROUTING) return "rerouting";
  if (state.steps.empty()) return "no route";
  const navigation::Step& step = state.steps.front();
  std::string text = step.maneuver ? cat(step.maneuver->turn) : "continue";
  if (step.distance && !step.distance->display_value.empty())
    text += cat(" in ", step.distance->display_value, ' ', step.distance->display_unit);
  return step.cue ? cat(text, ": ", step.cue->text) : text;
}

class ClusterApp {
 public:
  Status run() {
    StreamOptions needed;
    needed.on_end = [this](const Status& status) { outcome_ = status; };
    const Handle speed = properties_.subscribe(
        vehicle::prop::PERF_VEHICLE_SPEED,
        [this](const vehicle::Reading<float>& now) {
          show(speed_, now.value ? cat(std::lround(std::abs(*now.value) * 3.6F)) : "--");
        },
        {.rate_hz = 5}, needed);
    const Handle gear = properties_.subscribe(
        vehicle::prop::GEAR_SELECTION,
        [this](const vehicle::Reading<vehicle::VehicleGear>& now) {
          show(gear_, now.value ? cat(*now.value) : "--");
        },
        {}, needed);

    // A car runs one of the two cluster services.
    needed.on_interrupted = [this] { show_route({}); };
    StreamOptions first = needed;
    Handle home;
    first.on_end = [&](const Status& status) {
      if (status.code() != Code::DISABLED) return needed.on_end(status);
      home = cluster_home::Proxy(car_).watch_navigation(
          [this](const navigation::Guidance& guidance) { show_route(guidance.state); }, needed);
    };
    const Handle renderer = instrument_cluster::Proxy(car_).render(
        {},
        [this](const instrument_cluster::Event& event) {
          if (event.owner) show_route({});
          if (event.guidance) show_route(event.guidance->state);
        },
        first);

    car_.run_until([this] { return outcome_.has_value(); });
    return outcome_.value_or(Status());
  }

 private:
  void show_route(const navigation::State& state) { show(turn_, next_turn(state)); }

  void show(std::string& field, const std::string& text) {
    if (std::exchange(field, text) == text) return;
    std::printf("%3s km/h | %s | %s\n", speed_.c_str(), gear_.c_str(), turn_.c_str());
    std::fflush(stdout);
  }

  Car car_;
  vehicle::Properties properties_{car_};
  std::string speed_ = "--";
  std::string gear_ = "--";
  std::string turn_ = "--";
  std::optional<Status> outcome_;
};

}  // namespace

int main() {
  const Status status = ClusterApp().run();
  if (!status) std::fprintf(stderr, "cluster-app: %s\n", status.error().message.c_str());
  return status ? 0 : 1;
}
