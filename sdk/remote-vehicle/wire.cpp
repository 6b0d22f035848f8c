#include <carhost/remote_vehicle/wire.hpp>
#include <carhost/vehicle/id.hpp>

namespace carhost::remote_vehicle {
namespace {
template <class Enum>
Enum known_or(std::int32_t number, Enum last, Enum fallback) {
  return number >= 0 && number <= static_cast<std::int32_t>(last) ? static_cast<Enum>(number) : fallback;
}

vehicle::Access access_of(std::int32_t number) {
  return known_or(number, vehicle::Access::READ_WRITE, vehicle::Access::NONE);
}

bool has_64_bits(std::int32_t property) {
  return vehicle::type_of(property) == vehicle::Type::INT64 ||
         vehicle::type_of(property) == vehicle::Type::INT64_VEC;
}
}  // namespace

wire::Value to_wire(const vehicle::Value& value) {
  wire::Value out;
  out.set_timestamp_ns(value.timestamp_ns);
  out.set_area(value.area);
  out.set_property(value.property);
  out.set_status(static_cast<std::int32_t>(value.status));
  out.mutable_int32s()->Add(value.int32s.begin(), value.int32s.end());
  out.mutable_floats()->Add(value.floats.begin(), value.floats.end());
  out.mutable_int64s()->Add(value.int64s.begin(), value.int64s.end());
  out.mutable_bytes()->assign(value.bytes.begin(), value.bytes.end());
  out.set_text(value.text);
  return out;
}

vehicle::Value from_wire(const wire::Value& value) {
  return {.property = value.property(),
          .area = value.area(),
          .status = known_or(value.status(), vehicle::ValueStatus::ERROR, vehicle::ValueStatus::ERROR),
          .timestamp_ns = value.timestamp_ns(),
          .int32s = {value.int32s().begin(), value.int32s().end()},
          .int64s = {value.int64s().begin(), value.int64s().end()},
          .floats = {value.floats().begin(), value.floats().end()},
          .bytes = {value.bytes().begin(), value.bytes().end()},
          .text = value.text()};
}

wire::Config to_wire(const vehicle::Config& config) {
  wire::Config out;
  out.set_property(config.property);
  out.set_access(static_cast<std::int32_t>(config.access));
  out.set_change_mode(static_cast<std::int32_t>(config.change_mode));
  out.mutable_config_array()->Add(config.config_array.begin(), config.config_array.end());
  out.set_config_string(config.config_string);
  out.set_min_rate_hz(config.min_rate_hz);
  out.set_max_rate_hz(config.max_rate_hz);
  if (vehicle::group_of(config.property) != vehicle::Group::SYSTEM) {
    out.set_name(config.name);
    out.set_read_permission(config.read_permission);
    out.set_write_permission(config.write_permission);
  }
  for (const vehicle::AreaConfig& area : config.areas) {
    wire::AreaConfig& added = *out.add_areas();
    added.set_area(area.area);
    if (has_64_bits(config.property)) {
      added.set_min_int64(area.min_int);
      added.set_max_int64(area.max_int);
    } else {
      added.set_min_int32(static_cast<std::int32_t>(area.min_int));
      added.set_max_int32(static_cast<std::int32_t>(area.max_int));
    }
    added.set_min_float(area.min_float);
    added.set_max_float(area.max_float);
    added.mutable_supported_enums()->Add(area.supported_enums.begin(), area.supported_enums.end());
    added.set_access(static_cast<std::int32_t>(area.access));
    added.set_variable_rate(area.variable_rate);
  }
  return out;
}

vehicle::Config from_wire(const wire::Config& config) {
  using vehicle::ChangeMode;
  vehicle::Config out{
      .property = config.property(),
      .access = access_of(config.access()),
      .change_mode = known_or(config.change_mode(), ChangeMode::CONTINUOUS, ChangeMode::ON_CHANGE),
      .config_array = {config.config_array().begin(), config.config_array().end()},
      .config_string = config.config_string(),
      .min_rate_hz = config.min_rate_hz(),
      .max_rate_hz = config.max_rate_hz(),
      .name = config.name(),
      .read_permission = config.read_permission(),
      .write_permission = config.write_permission()};
  const bool wide = has_64_bits(out.property);
  for (const wire::AreaConfig& area : config.areas()) {
    out.areas.push_back({.area = area.area(),
                         .access = access_of(area.access()),
                         .min_int = wide ? area.min_int64() : area.min_int32(),
                         .max_int = wide ? area.max_int64() : area.max_int32(),
                         .min_float = area.min_float(),
                         .max_float = area.max_float(),
                         .supported_enums = {area.supported_enums().begin(), area.supported_enums().end()},
                         .variable_rate = area.variable_rate()});
  }
  return out;
}

}  // namespace carhost::remote_vehicle
