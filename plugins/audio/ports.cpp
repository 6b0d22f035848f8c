#include "ports.hpp"

namespace carhost::audio {

Result<std::vector<Port>> read_ports(Elements& elements, const std::string& path) {
  std::vector<Element> queue{CARHOST_TRY(elements.open(path, "audioPolicyConfiguration"))};
  std::vector<Port> ports;
  for (std::size_t i = 0; i < queue.size(); ++i) {
    const Element element = queue[i];
    if (element.name() == "devicePort") {
      // Built-in microphones often have only a name.
      const std::string address = element.text(element.text("address").empty() ? "tagName" : "address");
      ports.push_back({element, address, element.text("type"), element.text("role") == "sink"});
    } else {
      const std::vector<Element> inner = CARHOST_TRY(elements.children(element));
      queue.insert(queue.end(), inner.begin(), inner.end());
    }
  }
  return ports;
}

Result<Range> read_range(Elements& elements, const Port& port) {
  constexpr int kLimit = 1'000'000;
  for (const Element& gains : CARHOST_TRY(elements.children(port.element))) {
    if (gains.name() != "gains") continue;
    for (const Element& gain : CARHOST_TRY(elements.children(gains))) {
      if (gain.text("mode").find("AUDIO_GAIN_MODE_JOINT") == std::string::npos) continue;
      Range range;
      range.min = CARHOST_TRY(gain.integer("minValueMB", -kLimit, kLimit));
      range.max = CARHOST_TRY(gain.integer("maxValueMB", -kLimit, kLimit));
      range.normal = CARHOST_TRY(gain.integer("defaultValueMB", -kLimit, kLimit));
      range.step = CARHOST_TRY(gain.integer("stepValueMB", 1, kLimit));
      if (const Status valid = check(range); !valid) return gain.error(port.address, ": ", valid.error());
      return range;
    }
  }
  if (port.type != "AUDIO_DEVICE_OUT_BUS") return Range{};
  return port.element.error(port.address, " has no gain of the mode AUDIO_GAIN_MODE_JOINT");
}

}  // namespace carhost::audio
