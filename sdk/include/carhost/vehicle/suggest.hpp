// Shell completion for verbs that take a property. Link carhost::command and carhost::vehicle. Main thread
// only.
#pragma once

#include <carhost/command.hpp>
#include <carhost/interfaces/property.hpp>
#include <carhost/vehicle/text.hpp>

namespace carhost::vehicle {

/// A `Verb::suggest` for "NAME VALUE... [--area A]". Without a host it offers the standard properties.
inline Result<std::vector<std::string>> suggest(command::Invocation& call, std::string_view placeholder) {
  const auto car = call.car().wait(property::Proxy(call.car()).list(command::kWhileTyping));
  std::vector<Config> configs = car.value_or({}).configs;
  if (!car) {
    for (const StandardProperty& each : standard_properties()) configs.push_back(default_config(each.id));
  }
  std::vector<std::string> words;
  if (placeholder == "NAME") {
    for (const Config& config : configs) words.push_back(property_name(config));
  }
  if (call.arguments.empty()) return words;

  const std::int32_t id = CARHOST_TRY(parse_property(call.arguments[0], configs));
  if (placeholder == "VALUE") {
    if (type_of(id) == Type::BOOLEAN) words = {"true", "false"};
    for (const Enumerator& each : enumerators_of(id)) words.emplace_back(each.name);
  }
  for (const Config& config : configs) {
    if (placeholder != "A" || config.property != id) continue;
    // The shell would take | for a pipe.
    for (const AreaConfig& area : config.areas)
      words.push_back(join(split(area_name(id, area.area), '|'), "+"));
  }
  return words;
}

}  // namespace carhost::vehicle
