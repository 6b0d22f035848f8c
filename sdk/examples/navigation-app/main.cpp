// Takes navigation focus, and guides along a fixed route. It needs the permission CAR_NAVIGATION_MANAGER.
#include <carhost/client.hpp>
#include <carhost/interfaces/app_focus.hpp>
#include <carhost/interfaces/navigation.hpp>

#include <cstdio>

namespace {

using namespace carhost;
using navigation::Turn;

constexpr const char* kUsage =
    "usage: navigation-app [MILLISECONDS]   the time for each 100 m; by default what the cluster asks for\n"
    "CARHOST_SOCKET names the host's socket.\n";

struct Leg {
  int meters;
  Turn turn;
  const char* onto;
};
constexpr Leg kRoute[] = {{300, Turn::TURN_NORMAL_LEFT, "Harbour Road"},
                          {500, Turn::KEEP_RIGHT, "Königstraße"},
                          {200, Turn::DESTINATION_RIGHT, "Ferry Terminal"}};
constexpr int kStride = 100;

navigation::State guidance(const Leg& leg, int meters) {
  navigation::Step step;
  step.distance = navigation::Distance{meters, cat(meters), navigation::Unit::METERS};
  step.maneuver = navigation::Maneuver{leg.turn};
  step.cue = navigation::Cue{{}, leg.onto};
  step.imminent = meters <= kStride;
  return {.steps = {step},
          .destinations = {{.title = "Ferry Terminal"}},
          .status = navigation::RouteStatus::NORMAL};
}

Status guide(std::optional<Duration> pace) {
  Car car;
  const navigation::Proxy service(car);
  const navigation::ClusterInfo info = CARHOST_TRY(car.wait(service.cluster_info({20s})));
  if (!info.cluster) return unavailable("this car has no cluster");

  bool owned = false;
  std::optional<Status> ended;
  StreamOptions options;
  options.on_end = [&](const Status& status) {
    ended = status ? unavailable("another app navigates now") : status.error();
  };
  // The focus lasts while this stream is open.
  const Handle focus = app_focus::Proxy(car).request(
      {app_focus::Type::NAVIGATION}, [&](const app_focus::Ownership& now) { owned = now.owned; }, options);
  car.run_until([&] { return owned || ended; });

  for (const Leg& leg : kRoute) {
    for (int meters = leg.meters; meters > 0 && !ended; meters -= kStride) {
      CARHOST_TRY(car.wait(service.send({guidance(leg, meters)})));
      car.run_until([&] { return ended.has_value(); }, pace.value_or(info.cluster->min_interval_ms * 1ms));
    }
  }
  return ended.value_or(Status());
}

}  // namespace

int main(int argc, char** argv) {
  const std::int64_t pace = argc == 2 ? parse_integer(argv[1]).value_or(0) : 0;
  if (argc > 1 && (pace < 1 || pace > 3'600'000)) return std::fputs(kUsage, stderr), 2;
  const Status status = guide(argc == 2 ? std::optional<Duration>(pace * 1ms) : std::nullopt);
  if (!status) std::fprintf(stderr, "navigation-app: %s\n", status.error().message.c_str());
  return status ? 0 : 1;
}
