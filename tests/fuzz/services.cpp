// The targets that feed a real plugin: its settings, or what the vehicle sends it.
#include "target.hpp"

#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/user.hpp>
#include <carhost/testing/fake_vehicle.hpp>
#include <carhost/testing/rig.hpp>

namespace carhost::fuzz {
namespace {

namespace prop = vehicle::prop;

/// A line is "PROPERTY AREA INT... l INT64... f FLOAT... t TEXT". PROPERTY counts in `properties`.
vehicle::Value value_from(std::string_view line, const std::vector<std::int32_t>& properties) {
  vehicle::Value value;
  const std::size_t text = std::min(line.find('t'), line.size());
  value.text = line.substr(std::min(text + 2, line.size()));
  value.bytes.assign(value.text.begin(), value.text.end());
  std::string kind = "i";
  for (const std::string& word : split(line.substr(0, text), ' ')) {
    if (word == "l" || word == "f") {
      kind = word;
    } else if (kind == "f") {
      value.floats.push_back(std::strtof(word.c_str(), nullptr));
    } else if (kind == "l") {
      value.int64s.push_back(parse_integer(word).value_or(INT64_MIN));
    } else {
      value.int32s.push_back(static_cast<std::int32_t>(parse_integer(word).value_or(INT32_MIN)));
    }
  }
  value.int32s.resize(std::max<std::size_t>(value.int32s.size(), 2));
  value.property = properties[static_cast<std::size_t>(value.int32s[0]) % properties.size()];
  value.area = value.int32s[1] & 7;
  value.int32s.erase(value.int32s.begin(), value.int32s.begin() + 2);
  return value;
}

/// A plugin beside a vehicle that has these properties.
class Bench {
 public:
  Bench(const char* id, std::vector<std::int32_t> properties)
      : rig(cat(plugin_root(), '/', id)), properties_(std::move(properties)) {
    for (const std::int32_t property : properties_) car.declare(property);
  }

  void send(std::string_view line) { car.publish(value_from(line, properties_)); }
  void send_all(std::string_view lines) {
    for (const std::string& line : split(lines, '\n')) {
      send(line);
      rig.advance(100ms);
    }
  }
  /// Whether the plugin found nothing to complain of.
  bool finish() {
    rig.advance(10s);
    demand(rig.health().ok(), "the plugin has failed:\n" + rig.log());
    return rig.log().find("malformed") == std::string::npos;
  }

  testing::Rig rig;
  testing::FakeVehicle& car = rig.add<testing::FakeVehicle>("vehicle");

 private:
  std::vector<std::int32_t> properties_;
};

/// A line is an item. Those with "display" map a display, and the others are zones.
bool run_items(std::string_view input) {
  std::string zones;
  std::string displays;
  for (const std::string& line : split(input, '\n'))
    (line.find("display") == std::string::npos ? zones : displays) += cat("'''", line, "''',");
  Bench bench("occupant-zone", {});
  return bench.rig.start(
             cat("occupant_zones = [", zones, "]\noccupant_display_mapping = [", displays, "]")) &&
         bench.finish();
}

bool run_input(std::string_view input) {
  Bench bench("input", {prop::HW_KEY_INPUT, prop::HW_KEY_INPUT_V2, prop::HW_MOTION_INPUT,
                        prop::HW_ROTARY_INPUT, prop::HW_CUSTOM_INPUT});
  for (const std::int32_t property :
       std::initializer_list<std::int32_t>{prop::HW_KEY_INPUT_V2, prop::HW_MOTION_INPUT})
    bench.car.make_unavailable(property, 1);
  bench.rig.start().value();
  bench.rig.advance(1s);
  bench.send_all(input);
  return bench.finish();
}

/// Each request of the service gets the next line as its reply, with the request's id. The rest comes
/// unasked.
bool run_user(std::string_view input) {
  const std::vector<std::int32_t> properties = {prop::SWITCH_USER, prop::INITIAL_USER_INFO, prop::CREATE_USER,
                                                prop::USER_IDENTIFICATION_ASSOCIATION, prop::REMOVE_USER};
  std::vector<std::string> lines = split(input, '\n');
  Bench bench("user", properties);
  bench.car.on_set = [&](const vehicle::Value& request) -> Async<void> {
    if (lines.empty()) return {};
    vehicle::Value reply = value_from(lines.front(), {request.property});
    lines.erase(lines.begin());
    reply.int32s.insert(reply.int32s.begin(), request.int32s.at(0));
    bench.car.publish(reply);
    return {};
  };
  bench.rig.start("user_hal = true").value();
  const user::Proxy users(bench.rig.client());
  const auto created = bench.rig.wait(users.create({"Second"}));
  const auto fob = bench.rig.wait(
      users.set_association({{user::AssociationType::KEY_FOB}, {user::AssociationChange::ASSOCIATE}}));
  static_cast<void>(bench.rig.wait(users.switch_user({created.value_or({}).user.id, true})));
  bench.send_all(join(std::exchange(lines, {}), "\n"));

  int in_front = 0;
  const user::Users all = bench.rig.wait(users.list()).value();
  for (const user::User& each : all.users) in_front += each.current ? 1 : 0;
  demand(in_front == 1, "there is not exactly one current user");
  return bench.finish() && fob.ok();
}

bool run_vms(std::string_view input) {
  Bench bench("vms", {prop::VEHICLE_MAP_SERVICE});
  bench.rig.start().value();
  bench.rig.settle();
  bench.send_all(input);
  return bench.finish() && bench.car.sets.size() > 1;
}

}  // namespace

std::vector<Target> service_targets() {
  return {
      {"items",
       run_items,
       {"occupantZoneId=0,occupantType=DRIVER,seatRow=1,seatSide=driver\n"
        "occupantZoneId=1,occupantType=REAR_PASSENGER,seatRow=2,seatSide=right\n"
        "displayPort=1,displayType=MAIN,occupantZoneId=1,inputTypes=TOUCH_SCREEN|DPAD_KEYS\n"
        "displayUniqueId=hud,displayType=HUD,occupantZoneId=0"}},
      {"input",
       run_input,
       {"0 0 0 4 0\n0 0 1 4 0\n1 1 0 24 0 0 l 1\n2 1 0 1 0 0 2 7 8 1 1 l 1 f 1 2 3 4 0 0 0 0\n3 0 1 -2 0 5\n"
        "4 0 1001 0 1"}},
      {"user", run_user, {"0 0 2 0 8 t en-US||Owner\n0 0 1\n0 0 1 1 2\n0 0 3 1\n0 0 0\n0 0 -7 4 10"}},
      {"vms",
       run_vms,
       {"0 0 17 -1 5\n0 0 1 1 2 3\n0 0 2 1 2 3 9\n0 0 15 t info\n0 0 5 1 1 1 2 3 1 4 5 6\n0 0 6\n0 0 7\n"
        "0 0 12 1 2 3 1 t payload\n0 0 13 1\n0 0 3 1 2 3"}},
  };
}

}  // namespace carhost::fuzz
