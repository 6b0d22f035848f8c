// The devices of an audio_policy_configuration.xml.
#pragma once

#include "elements.hpp"
#include "layout.hpp"

namespace carhost::audio {

struct Port {
  Element element;
  std::string address;
  std::string type;
  bool is_output = false;
};

Result<std::vector<Port>> read_ports(Elements& elements, const std::string& path);

/// Its first JOINT gain. Only ports that are used need one.
Result<Range> read_range(Elements& elements, const Port& port);

}  // namespace carhost::audio
