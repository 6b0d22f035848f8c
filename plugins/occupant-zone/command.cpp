// carctl zone: the seats as a table, and who sits in them.
#include <carhost/command.hpp>
#include <carhost/interfaces/occupant_zone.hpp>

namespace carhost::occupant_zone {
namespace {
using command::Invocation;

Status list_zones(Invocation& call) {
  Zones all = CARHOST_TRY(call.car().wait(Proxy(call.car()).list()));
  if (call.has("all")) all.zones.insert(all.zones.end(), all.inactive.begin(), all.inactive.end());
  std::vector<Json> items;
  std::vector<std::vector<std::string>> rows{{"ZONE", "TYPE", "SEAT", "USER", "AUDIO", "DISPLAYS"}};
  for (const Zone& zone : all.zones) {
    std::vector<Json> displays;
    std::vector<std::string> names;
    for (const Display& each : zone.displays) {
      displays.push_back(Json::object({{"port", each.port},
                                       {"unique_id", each.unique_id},
                                       {"type", each.type},
                                       {"input_types", each.input_types}}));
      names.push_back(cat(each.port, ':', each.type));
    }
    items.push_back(Json::object({{"id", zone.id},
                                  {"type", zone.type},
                                  {"seat", zone.seat},
                                  {"user", zone.user},
                                  {"audio_zone", zone.audio_zone},
                                  {"displays", displays}}));
    rows.push_back({cat(zone.id), cat(zone.type), hex(static_cast<std::uint64_t>(zone.seat)),
                    zone.user < 0 ? "-" : cat(zone.user), zone.audio_zone < 0 ? "-" : cat(zone.audio_zone),
                    names.empty() ? "none connected" : join(names, " ")});
  }
  call.print(items, command::align(rows));
  return {};
}

Status seat_user(Invocation& call) {
  std::vector<std::int32_t> ids;
  for (const std::string& text : call.arguments) {
    const auto id = parse_integer(text);
    if (!id || *id != static_cast<std::int32_t>(*id))
      return command::bad_usage(cat("'", text, "' is not an id"));
    ids.push_back(static_cast<std::int32_t>(*id));
  }
  const Proxy zones(call.car());
  const AssignResult result = CARHOST_TRY(
      call.car().wait(ids.size() == 2 ? zones.assign({ids[0], ids[1]}) : zones.unassign({ids[0]})));
  if (result.status != AssignStatus::OK) return unavailable(result.status);
  call.print(Json::object({{"status", result.status}}), "OK");
  return {};
}
}  // namespace
}  // namespace carhost::occupant_zone

int main(int argc, char** argv) {
  using namespace carhost::occupant_zone;
  return carhost::command::run("carctl zone",
                               {{"list [--all]", "List the zones that have a display, or all", &list_zones},
                                {"assign ZONE USER", "Seat a visible user", &seat_user},
                                {"unassign ZONE", "Empty a passenger's seat", &seat_user}},
                               argc, argv);
}
