#pragma once

#include "record.hpp"

#include <carhost/testing/power_bench.hpp>

using namespace carhost;             // NOLINT(google-build-using-namespace)
using namespace carhost::telemetry;  // NOLINT(google-build-using-namespace)
using Catch::Contains;

inline Subscriber of_pushed(int id = 1, const std::string& handler = "f", int priority = 0) {
  return {.handler = handler, .priority = priority, .publisher = Publisher::PUSHED, .pushed_id = id};
}
inline Subscriber of_property(std::int32_t property, const std::string& handler = "f") {
  return {.handler = handler, .publisher = Publisher::VEHICLE_PROPERTY, .property = property};
}
inline Subscriber of_memory(int max_snapshots = 0, const std::string& handler = "f") {
  return {.handler = handler,
          .publisher = Publisher::MEMORY,
          .interval_s = 5,
          .max_snapshots = max_snapshots,
          .max_pending = 2};
}

/// The reports as JSON, without what the service adds to each.
inline std::string json_of_own(std::vector<Record> reports) {
  std::vector<Json> all;
  for (Record& report : reports) {
    std::erase_if(report.fields, [](const Field& field) { return field.key.starts_with("metrics.report."); });
    all.push_back(json_of(report));
  }
  return join(all, " ");
}

struct Scripts : testing::PowerBench {
  explicit Scripts(bool starts = true) {
    if (starts) REQUIRE(rig.start());
  }

  /// `body` is that of `f(data, state)`.
  AddStatus add(const std::string& body, const Subscriber& subscriber = of_pushed(), int version = 1,
                const std::string& name = "job") {
    return rig
        .wait(service.add({name, version, cat("function f(data, state)\n", body, "\nend"), {subscriber}}))
        ->status;
  }
  Status push(const std::string& content = {}, int id = 1) {
    return rig.wait(service.push({id, {content.begin(), content.end()}}));
  }
  Results fetch(const std::string& name = "job") { return rig.wait(service.fetch({name})).value(); }
  Overview overview() { return rig.wait(service.list()).value(); }

  /// Waits for all tasks, by way of one that runs last.
  void drain() {
    REQUIRE(add("on_script_finished({})", of_pushed(99, "f", 100), 1, "last") == AddStatus::SUCCEEDED);
    REQUIRE(push("", 99));
    REQUIRE(rig.await_io([&] { return !rig.stored().contains("config/last"); }));
    REQUIRE(rig.wait(service.remove({"last"})));
  }
  Results run(const std::string& body) {
    REQUIRE(add(body) == AddStatus::SUCCEEDED);
    REQUIRE(push());
    drain();
    return fetch();
  }

  Proxy service{rig.client("USE_CAR_TELEMETRY_SERVICE PUBLISH_CAR_TELEMETRY")};
};
