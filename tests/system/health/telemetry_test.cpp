#include "support.hpp"

#include <carhost/interfaces/telemetry.hpp>
#include <carhost/vehicle/standard.hpp>

#include <numeric>
#include <set>

namespace {

std::optional<double> number_in(const telemetry::Record& record, const std::string& key) {
  for (const telemetry::Field& field : record.fields) {
    if (field.key == key)
      return field.numbers.empty() ? static_cast<double>(field.integers.at(0)) : field.numbers[0];
  }
  return std::nullopt;
}

}  // namespace

TEST_CASE("the example script averages the speed over a drive, across a restart") {
  System system(simulated() + "[config.vehicle-sim]\ndrive = 'leg.drive'\noverrides = ['moving.json']");
  system.folder.write("moving.json", R"({"properties": [{"property": "VehicleProperty::PERF_VEHICLE_SPEED",
                                         "defaultValue": {"floatValues": [10]}}]})");
  system.folder.write("leg.drive", "0 PERF_VEHICLE_SPEED 12");
  system.start();
  const telemetry::Proxy service(system.car());
  // The second subscriber keeps every sample, to check the script against.
  telemetry::Subscriber speed{"on_data", 0, telemetry::Publisher::VEHICLE_PROPERTY,
                              vehicle::prop::PERF_VEHICLE_SPEED, 10};
  telemetry::Config config{
      "speed", 1, *read_file(built("lib/carhost/plugins/telemetry/average_speed.lua")), {speed, speed}};
  config.subscribers[1].handler.clear();
  REQUIRE(system.car().wait(service.add(config))->status == telemetry::AddStatus::SUCCEEDED);

  std::multiset<double> samples;
  std::optional<telemetry::Record> report;
  const auto read_reports = [&] {
    const telemetry::Results results = system.car().wait(service.fetch({"speed"})).value_or({});
    for (const telemetry::Record& each : results.reports) {
      if (number_in(each, "average_mps")) report = each;
      if (const double sample = number_in(each, "vp.floatVal").value_or(0); sample != 0)
        samples.insert(sample);
    }
  };
  REQUIRE(eventually([&] { return read_reports(), samples.count(12) >= 5; }));
  system.folder.write("leg.drive", "0 PERF_VEHICLE_SPEED 30 over 0.5\n1.5 PERF_VEHICLE_SPEED 0");
  system.restart();
  REQUIRE(eventually([&] { return read_reports(), report.has_value(); }));
  CHECK(samples.contains(30));
  CHECK(number_in(*report, "samples") == static_cast<double>(samples.size()));
  CHECK(number_in(*report, "average_mps").value() ==
        Approx(std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size())));
}

TEST_CASE("scripts that loop, eat memory or open a file end with an error, and the host goes on") {
  System system(simulated() + "[config.telemetry]\nscript_timeout_ms = 1500\nscript_memory_mib = 4");
  system.start();
  const std::map<std::string, std::pair<std::string, std::string>> scripts = {
      {"loops", {"while true do end", "ran for more than 1500 ms"}},
      {"eats", {"local t = {} while true do t[#t + 1] = ('x'):rep(1000) .. #t end", "not enough memory"}},
      {"opens", {cat("io.open('", system.folder / "opened", "', 'w')"), "global 'io'"}},
      {"works", {"on_script_finished({ got = data['ct.content'] })", R"("got":"hello")"}}};
  for (const auto& [name, script] : scripts) {
    const std::string path =
        system.folder.write(name, cat("\xEF\xBB\xBF", "function on_data(data)\r\n", script.first, "\r\nend"));
    REQUIRE(system.ctl({"telemetry", "add", name, path, "--pushed", "4"}).status == 0);
  }
  REQUIRE(system.ctl({"telemetry", "push", "4", "hello"}).status == 0);
  // The host answers these calls all the while.
  REQUIRE(
      eventually([&] { return system.car().wait(telemetry::Proxy(system.car()).list())->configs.empty(); }));
  for (const auto& [name, script] : scripts)
    CHECK_THAT(system.ctl({"--json", "telemetry", "fetch", name}).out, Contains(script.second));
  CHECK_FALSE(read_file(system.folder / "opened"));
  CHECK(system.plugin("telemetry").restarts == 0);
  const std::string maps = *read_file(cat("/proc/", system.host().pid(), "/maps"));
  for (const char* library : {"liblua", "libzip", "libmosquitto", "libssl"})
    CHECK_FALSE(mentions(maps, library));
}
