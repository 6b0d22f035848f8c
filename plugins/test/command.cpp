#include <carhost/command.hpp>
#include <carhost/interfaces/property.hpp>
#include <carhost/interfaces/test.hpp>
#include <carhost/vehicle/suggest.hpp>
#include <carhost/vehicle/text.hpp>

namespace {

using namespace carhost;

Result<vehicle::Value> parse_event(command::Invocation& call) {
  auto property = vehicle::parse_property(call.arguments.front());
  if (!property) {
    // Only the car knows the names of vendor properties.
    const auto car = call.car().wait(property::Proxy(call.car()).list());
    if (car) property = vehicle::parse_property(call.arguments.front(), car->configs);
  }
  if (!property) return property.error();
  const std::int32_t area = CARHOST_TRY(vehicle::parse_area(*property, call.option("area").value_or("0")));
  const std::vector<std::string> words(call.arguments.begin() + 1, call.arguments.end());
  for (const auto status : {vehicle::ValueStatus::UNAVAILABLE, vehicle::ValueStatus::ERROR}) {
    if (equal_ignoring_case(call.option("status").value_or(""), name_of(status)))
      return vehicle::Value{*property, area, status};
  }
  if (!equal_ignoring_case(call.option("status").value_or("available"), "available")) {
    return invalid_argument("the status is AVAILABLE, UNAVAILABLE or ERROR");
  }
  return vehicle::parse_value(*property, area, words);
}

Status inject(command::Invocation& call) {
  const auto event = parse_event(call);
  if (event.code() == Code::INVALID_ARGUMENT) return command::bad_usage(event.error().message);
  if (!event) return event.error();
  CARHOST_TRY(call.car().wait(test::Proxy(call.car()).inject(*event)));
  call.print(Json::object({{"name", vehicle::property_name(event->property)},
                           {"area", event->area},
                           {"status", event->status},
                           {"value", vehicle::payload_json(*event)}}),
             vehicle::to_text(*event));
  return {};
}

Status debug(command::Invocation& call) {
  const auto reply = CARHOST_TRY(
      call.car().wait(test::Proxy(call.car()).debug({call.arguments, call.option("driver").value_or("")})));
  call.print(Json::object({{"text", reply.text}}), reply.text);
  return {};
}

}  // namespace

int main(int argc, char** argv) {
  return command::run(
      "carctl test",
      {{"inject NAME [VALUE...] [--area A] [--status S]",
        "Acts as if the vehicle had sent a value, or the status UNAVAILABLE or ERROR.", inject,
        vehicle::suggest},
       {"debug [ARGUMENT...] [--driver ID]", "Runs a command of a vehicle driver's own.", debug}},
      argc, argv);
}
