// carctl diagnostic: frames as tables that a person can read.
#include <carhost/command.hpp>
#include <carhost/interfaces/diagnostic.hpp>

namespace carhost::diagnostic {
namespace {
using command::Invocation;

Json json_of(const Frame& frame) {
  std::vector<Json> sensors;
  sensors.reserve(frame.sensors.size());
  for (const Sensor& sensor : frame.sensors) {
    sensors.push_back(Json::object({{"name", sensor.name},
                                    {"is_float", sensor.is_float},
                                    {"index", sensor.index},
                                    {"value", sensor.value},
                                    {"unit", sensor.unit},
                                    {"meaning", sensor.meaning}}));
  }
  return Json::object({{"timestamp_ns", frame.timestamp_ns},
                       {"available", frame.available},
                       {"trouble_code", frame.trouble_code},
                       {"description", frame.description},
                       {"sensors", sensors}});
}

std::string sensor_table(const Frame& frame, std::string_view indent) {
  std::vector<std::vector<std::string>> rows;
  rows.reserve(frame.sensors.size());
  for (const Sensor& sensor : frame.sensors) {
    const std::string reading = sensor.unit.empty() ? cat(sensor.value) : cat(sensor.value, ' ', sensor.unit);
    rows.push_back({cat(indent, sensor.name), sensor.meaning.empty() ? reading : sensor.meaning});
  }
  return command::align(rows);
}

Status show_live(Invocation& call) {
  const Frame frame = CARHOST_TRY(call.car().wait(Proxy(call.car()).live()));
  call.print(json_of(frame), frame.sensors.empty() ? "no sensors" : sensor_table(frame, ""));
  return {};
}

Status show_codes(Invocation& call) {
  const FrameList list = CARHOST_TRY(call.car().wait(Proxy(call.car()).codes()));
  std::vector<Json> frames;
  std::vector<std::string> lines;
  for (const Frame& frame : list.frames) {
    frames.push_back(json_of(frame));
    lines.push_back(cat(frame.trouble_code, "  ", frame.description));
    if (call.has("sensors") && !frame.sensors.empty()) lines.push_back(sensor_table(frame, "    "));
  }
  call.print(Json::object({{"frames", frames}}), lines.empty() ? "no trouble codes" : join(lines, "\n"));
  return {};
}
}  // namespace
}  // namespace carhost::diagnostic

int main(int argc, char** argv) {
  return carhost::command::run(
      "carctl diagnostic",
      {{"live", "Show the latest live data", &carhost::diagnostic::show_live},
       {"codes [--sensors]", "List the stored trouble codes, and their freeze frames if asked",
        &carhost::diagnostic::show_codes}},
      argc, argv);
}
