// carctl property
#include <carhost/command.hpp>
#include <carhost/vehicle/properties.hpp>
#include <carhost/vehicle/suggest.hpp>
#include <carhost/vehicle/text.hpp>

#include <cfloat>

namespace carhost::vehicle {
namespace {

using command::Invocation;
using Rows = std::vector<std::vector<std::string>>;

template <class T>
Result<T> as_usage(Result<T> parsed) {
  if (!parsed) return command::bad_usage(parsed.error().message);
  return parsed;
}

Result<Config> chosen_config(Invocation& call) {
  const property::Proxy proxy(call.car());
  Result<std::int32_t> id = parse_property(call.arguments[0]);
  if (!id) id = parse_property(call.arguments[0], CARHOST_TRY(call.car().wait(proxy.list())).configs);
  return call.car().wait(proxy.config({CARHOST_TRY(id)}));
}

/// The area that was given. Without --area, every one that has the access.
Result<std::vector<std::int32_t>> chosen_areas(const Invocation& call, const Config& config, Access access) {
  if (const auto text = call.option("area"))
    return std::vector{CARHOST_TRY(as_usage(parse_area(config.property, *text)))};
  std::vector<std::int32_t> areas;
  for (const AreaConfig& area : config.areas) {
    if (check_access(config, area.area, access)) areas.push_back(area.area);
  }
  if (areas.empty()) return check_access(config, config.areas[0].area, access).error();
  return areas;
}

Result<double> number_option(const Invocation& call, std::string_view name, double fallback) {
  const auto text = call.option(name);
  if (!text) return fallback;
  const auto number = parse_number(*text);
  if (number && *number >= 0 && *number <= 1e9) return *number;
  return command::bad_usage(cat("--", name, " takes a number from 0 to 1e9, not '", *text, "'"));
}

std::string area_names(const Config& config, const std::vector<std::int32_t>& areas) {
  std::vector<std::string> names;
  for (const std::int32_t area : areas) names.push_back(area_name(config.property, area));
  return join(names, " ");
}

std::vector<std::int32_t> area_ids(const Config& config) {
  std::vector<std::int32_t> ids;
  for (const AreaConfig& area : config.areas) ids.push_back(area.area);
  return ids;
}

std::string_view unit_of(std::int32_t property) {
  return find_standard(property).value_or(StandardProperty()).unit;
}

Json value_json(const Config& config, const Value& value) {
  return Json::object({{"name", config.name},
                       {"id", value.property},
                       {"area", value.area},
                       {"area_name", area_name(value.property, value.area)},
                       {"status", value.status},
                       {"value", payload_json(value)},
                       {"timestamp_ns", value.timestamp_ns}});
}

std::vector<std::string> value_row(const Config& config, const Value& value) {
  std::string text = format_value(value);
  if (value.status == ValueStatus::AVAILABLE && !unit_of(value.property).empty())
    text += cat(' ', unit_of(value.property));
  if (is_global(value.property)) return {config.name, text};
  return {config.name, area_name(value.property, value.area), text};
}

std::string limits_of(const Config& config, const AreaConfig& area) {
  if (area.min_int != 0 || area.max_int != 0) return cat(area.min_int, " to ", area.max_int);
  if (area.min_float != 0 || area.max_float != 0) return cat(area.min_float, " to ", area.max_float);
  Value values{config.property};
  for (const std::int64_t each : area.supported_enums)
    values.int32s.push_back(static_cast<std::int32_t>(each));
  return format_value(values);
}

Json area_json(const AreaConfig& area, std::int32_t property) {
  std::vector<Json::Member> members{
      {"area", area.area}, {"name", area_name(property, area.area)}, {"access", area.access}};
  if (area.min_int != 0 || area.max_int != 0)
    members.insert(members.end(), {{"min", area.min_int}, {"max", area.max_int}});
  else if (area.min_float != 0 || area.max_float != 0)
    members.insert(members.end(), {{"min", area.min_float}, {"max", area.max_float}});
  if (!area.supported_enums.empty()) members.emplace_back("supported_enums", area.supported_enums);
  return Json::object(members);
}

Json config_json(const Config& config) {
  std::vector<Json> area_configs;
  for (const AreaConfig& area : config.areas) area_configs.push_back(area_json(area, config.property));
  return Json::object({{"name", config.name},
                       {"id", config.property},
                       {"areas", area_ids(config)},
                       {"type", type_of(config.property)},
                       {"access", config.access},
                       {"change_mode", config.change_mode},
                       {"unit", unit_of(config.property)},
                       {"min_rate_hz", config.min_rate_hz},
                       {"max_rate_hz", config.max_rate_hz},
                       {"read_permission", config.read_permission},
                       {"write_permission", config.write_permission},
                       {"config_array", config.config_array},
                       {"area_configs", area_configs}});
}

Status list_verb(Invocation& call) {
  const Configs all = CARHOST_TRY(call.car().wait(property::Proxy(call.car()).list()));
  std::vector<Json> items;
  Rows rows{{"NAME", "ID", "TYPE", "ACCESS", "MODE", "AREAS"}};
  for (const Config& config : all.configs) {
    if (!call.arguments.empty() &&
        to_upper(config.name).find(to_upper(call.arguments[0])) == std::string::npos)
      continue;
    items.push_back(config_json(config));
    rows.push_back({config.name, hex(static_cast<std::uint32_t>(config.property), 8),
                    cat(type_of(config.property)), cat(config.access), cat(config.change_mode),
                    area_names(config, area_ids(config))});
  }
  call.print(items, command::align(rows) +
                        (all.incomplete ? "\nA vehicle driver is still away, and may add more." : ""));
  return {};
}

Status info_verb(Invocation& call) {
  const Config config = CARHOST_TRY(chosen_config(call));
  Rows rows{{"name", config.name},
            {"id", hex(static_cast<std::uint32_t>(config.property), 8)},
            {"type", cat(type_of(config.property), ' ', unit_of(config.property))},
            {"mode", cat(config.change_mode)}};
  if (config.change_mode == ChangeMode::CONTINUOUS)
    rows.push_back({"rate", cat(config.min_rate_hz, " to ", config.max_rate_hz, " Hz")});
  if (!config.read_permission.empty()) rows.push_back({"to read", config.read_permission});
  if (!config.write_permission.empty()) rows.push_back({"to write", config.write_permission});
  if (!config.config_array.empty()) rows.push_back({"config array", join(config.config_array)});
  for (const AreaConfig& area : config.areas) {
    rows.push_back({"area", cat(area_name(config.property, area.area), "  ", area.access, "  ",
                                limits_of(config, area))});
  }
  call.print(config_json(config), command::align(rows));
  return {};
}

Status get_verb(Invocation& call) {
  const Config config = CARHOST_TRY(chosen_config(call));
  const std::vector<std::int32_t> areas = CARHOST_TRY(chosen_areas(call, config, Access::READ));
  std::vector<Json> items;
  Rows rows;
  for (const std::int32_t area : areas) {
    const Result<Value> value = call.car().wait(property::Proxy(call.car()).get({config.property, area}));
    // Among several areas, one that is switched off does not hide the others.
    if (!value && (areas.size() == 1 || value.code() != Code::UNAVAILABLE)) return value.error();
    const Value shown = value.value_or({config.property, area, ValueStatus::UNAVAILABLE});
    items.push_back(value_json(config, shown));
    rows.push_back(value_row(config, shown));
  }
  call.print(items.size() == 1 ? items[0] : Json(items), command::align(rows));
  return {};
}

Status set_verb(Invocation& call) {
  const Config config = CARHOST_TRY(chosen_config(call));
  const std::vector<std::int32_t> areas = CARHOST_TRY(chosen_areas(call, config, Access::WRITE));
  if (areas.size() > 1)
    return command::bad_usage(cat(config.name, " needs --area, one of ", area_names(config, areas)));
  const Value value = CARHOST_TRY(
      as_usage(parse_value(config.property, areas[0], {call.arguments.begin() + 1, call.arguments.end()})));
  const Duration timeout(static_cast<std::int64_t>(1e9 * CARHOST_TRY(number_option(call, "timeout", 10))));
  CARHOST_TRY(call.car().wait(
      Properties(call.car()).set_value(value, {.wait = call.has("wait"), .timeout = timeout})));
  call.print(Json::object({{"name", config.name}, {"area", value.area}, {"value", payload_json(value)}}),
             command::align({value_row(config, value)}));
  return {};
}

Status watch_verb(Invocation& call) {
  const Config config = CARHOST_TRY(chosen_config(call));
  Subscription subscription{config.property};
  if (call.has("area")) subscription.areas = CARHOST_TRY(chosen_areas(call, config, Access::READ));
  subscription.rate_hz = static_cast<float>(CARHOST_TRY(number_option(call, "rate", 10)));
  subscription.resolution = static_cast<float>(CARHOST_TRY(number_option(call, "resolution", 0)));
  subscription.variable_rate = call.has("changes");
  double left = CARHOST_TRY(number_option(call, "count", DBL_MAX));

  std::optional<Status> end;
  bool is_open = false;
  const Handle stream =
      Properties(call.car())
          .subscribe_values(
              subscription,
              [&](const Value& value) {
                if (!is_open || left < 1) return;
                --left;
                call.print(value_json(config, value), command::align({value_row(config, value)}));
              },
              {.on_open = [&] { is_open = true; }, .on_end = [&](const Status& status) { end = status; }});
  call.car().run_until([&] { return end.has_value() || left < 1; });
  return end.value_or(Status());
}

}  // namespace
}  // namespace carhost::vehicle

int main(int argc, char** argv) {
  using namespace carhost::vehicle;  // NOLINT(google-build-using-namespace)
  return carhost::command::run(
      "carctl property",
      {{"list [PART]", "List the properties that you may read or write, or those with PART in their name",
        list_verb},
       {"info NAME", "Show a property's type, permissions, areas and limits", info_verb, suggest},
       {"get NAME [--area A]", "Read a property; without --area, in each of its areas", get_verb, suggest},
       {"set NAME VALUE... [--area A] [--wait] [--timeout SECONDS]",
        "Write a property; with --wait, until the vehicle reports the value", set_verb, suggest},
       {"watch NAME [--area A] [--rate HZ] [--resolution STEP] [--changes] [--count N]",
        "Print the value, then its changes, or its samples (10 Hz; --changes leaves out repeats)", watch_verb,
        suggest}},
      argc, argv);
}
