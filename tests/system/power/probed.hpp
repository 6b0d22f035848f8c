#pragma once

#include "harness/system.hpp"

#include <carhost/interfaces/power.hpp>
#include <carhost/interfaces/power_probe.hpp>

#include <deque>

namespace carhost::testing {

/// The simulated car, and the power reports that its vehicle takes.
struct Probed : System {
  /// Starts it, and returns once it is ON.
  void start_with(const std::string& manifest) {
    write_manifest(simulated() + manifest);
    start({"--plugin-dir", built("tests/system/power/plugins")});
    REQUIRE(run_until([this] { return status().state == power::State::ON; }));
    watch = probe().reports(
        [this](const power_probe::Numbers& report) { reports.push_back(join(report.numbers, ",")); },
        {.on_open = [this] { watching = true; }});
    REQUIRE(run_until([this] { return watching; }));
    REQUIRE(car().wait(probe().stored()));
    reports.clear();
  }

  power_probe::Proxy probe() { return power_probe::Proxy(car()); }
  power::PowerStatus status() { return car().wait(power::Proxy(car()).get()).value_or({}); }
  void request(int number, int parameter = 0) { REQUIRE(car().wait(probe().request({{number, parameter}}))); }

  /// Such as "2,60". Postponements are skipped, since a slow machine may add some.
  std::string next_report() {
    REQUIRE(run_until([this] {
      postponed += std::erase(reports, "4,5000");
      return !reports.empty();
    }));
    std::string report = reports.front();
    reports.pop_front();
    return report;
  }

  std::deque<std::string> reports;
  std::size_t postponed = 0;
  bool watching = false;
  Handle watch;
};

}  // namespace carhost::testing
