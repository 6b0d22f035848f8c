#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>
#include <carhost/vehicle/value.hpp>

#include <algorithm>
#include <cmath>

namespace carhost::vehicle {
namespace {

template <class... Parts>
Error bad_request(const Parts&... parts) {
  return refusal(StatusCode::INVALID_ARG, cat(parts...));
}

/// How many items of each kind a payload has.
struct Shape {
  std::size_t int32s = 0, int64s = 0, floats = 0, bytes = 0;
  bool operator==(const Shape&) const = default;
};

std::string to_text(const Shape& shape) {
  return cat(shape.int32s, " int32, ", shape.int64s, " int64, ", shape.floats, " float and ", shape.bytes,
             " byte items");
}

/// The config array is [has string, has bool, has int32, int32s, has int64, int64s, has float, floats,
/// bytes].
Status check_mixed(const Config& config, const Shape& given) {
  const std::vector<std::int32_t>& layout = config.config_array;
  if (group_of(config.property) != Group::VENDOR || layout.size() != 9) return {};
  const auto has = [&](std::size_t i) { return std::size_t{layout[i] != 0}; };
  const auto count = [&](std::size_t i) { return static_cast<std::size_t>(std::max(layout[i], 0)); };
  const Shape wanted{has(1) + has(2) + count(3), has(4) + count(5), has(6) + count(7), count(8)};
  if (given == wanted) return {};
  return bad_request(property_name(config), " takes ", wanted, ", not ", given);
}

bool has_shape(Type type, const Shape& given) {
  switch (type) {
    case Type::BOOLEAN:
    case Type::INT32:
      return given == Shape{1};
    case Type::INT64:
      return given == Shape{0, 1};
    case Type::FLOAT:
      return given == Shape{0, 0, 1};
    case Type::INT32_VEC:
      return given.int32s > 0 && given == Shape{given.int32s};
    case Type::INT64_VEC:
      return given.int64s > 0 && given == Shape{0, given.int64s};
    case Type::FLOAT_VEC:
      return given.floats > 0 && given == Shape{0, 0, given.floats};
    case Type::BYTES:
      return given == Shape{0, 0, 0, given.bytes};
    default:
      return given == Shape{};
  }
}

template <class Item, class Limit>
Status check_range(const Config& config, const std::vector<Item>& items, Limit min, Limit max) {
  if (min == 0 && max == 0) return {};
  for (const Item item : items) {
    if (item < min || item > max) {
      return bad_request(item, " is out of range for ", property_name(config), ", which takes ", min, " to ",
                         max);
    }
  }
  return {};
}

}  // namespace

Error refusal(StatusCode status, std::string message, std::uint16_t vendor_code) {
  Code code = is_not_available(status) ? Code::UNAVAILABLE : Code::INTERNAL;
  if (status == StatusCode::TRY_AGAIN) code = Code::TRY_AGAIN;
  if (status == StatusCode::INVALID_ARG || status == StatusCode::ACCESS_DENIED) code = Code::INVALID_ARGUMENT;
  const std::uint32_t detail = std::uint32_t{vendor_code} << 16 | static_cast<std::uint32_t>(status);
  return {code, std::move(message), static_cast<std::int32_t>(detail)};
}

StatusCode status_of(const Error& error) {
  if (const std::int32_t given = error.detail & 0xFFFF; given != 0) return static_cast<StatusCode>(given);
  switch (error.code) {
    case Code::OK:
      return StatusCode::OK;
    case Code::TRY_AGAIN:
      return StatusCode::TRY_AGAIN;
    case Code::INVALID_ARGUMENT:
    case Code::NOT_FOUND:
      return StatusCode::INVALID_ARG;
    case Code::NOT_PERMITTED:
      return StatusCode::ACCESS_DENIED;
    case Code::UNAVAILABLE:
    case Code::STARTING:
    case Code::FAILED:
    case Code::DISABLED:
    case Code::DISCONNECTED:
      return StatusCode::NOT_AVAILABLE;
    default:
      return StatusCode::INTERNAL_ERROR;
  }
}

bool is_not_available(StatusCode status) {
  return status == StatusCode::NOT_AVAILABLE ||
         (status >= StatusCode::NOT_AVAILABLE_DISABLED && status <= StatusCode::NOT_AVAILABLE_SAFETY);
}

void normalize(Config& config) {
  if (config.areas.empty()) config.areas.emplace_back();
  for (AreaConfig& area : config.areas) {
    if (area.access == Access::NONE) area.access = config.access;
  }
  if (const auto standard = find_standard(config.property)) config.name = standard->name;
}

Status check_config(const Config& config) {
  const std::int32_t id = config.property;
  const auto fault = [&](const auto&... parts) { return bad_request(property_name(config), ": ", parts...); };
  if (name_of(group_of(id)).empty()) return fault("its id has no defined group");
  if (name_of(area_type_of(id)).empty()) return fault("its id has no defined area type");
  if (name_of(type_of(id)).empty()) return fault("its id has no defined value type");
  if (!is_known(config.change_mode)) return fault("its change mode is not defined");
  const bool rates_fit = config.min_rate_hz >= 0 && config.min_rate_hz <= config.max_rate_hz &&
                         std::isfinite(config.max_rate_hz);
  if (config.change_mode == ChangeMode::CONTINUOUS && !rates_fit) {
    return fault("its sample rates are ", config.min_rate_hz, " to ", config.max_rate_hz, " Hz");
  }
  for (const AreaConfig& area : config.areas) {
    const auto in_area = [&](const char* what) { return fault("the area ", area_name(id, area.area), what); };
    if (!can_read(area.access) && !can_write(area.access)) return in_area(" has no access");
    if (find_area(config, area.area) != &area) return in_area(" is declared twice");
    if (area.min_int > area.max_int || !(area.min_float <= area.max_float)) {
      return in_area(" has a minimum above its maximum");
    }
  }
  return {};
}

const AreaConfig* find_area(const Config& config, std::int32_t area) {
  for (const AreaConfig& each : config.areas) {
    if (each.area == area) return &each;
  }
  return nullptr;
}

const Config* find_config(const std::vector<Config>& sorted, std::int32_t property) {
  const auto found = std::partition_point(sorted.begin(), sorted.end(),
                                          [&](const Config& each) { return each.property < property; });
  return found != sorted.end() && found->property == property ? &*found : nullptr;
}

Status check_access(const Config& config, std::int32_t area, Access wanted) {
  const AreaConfig* found = find_area(config, area);
  if (found == nullptr) {
    std::vector<std::string> names;
    for (const AreaConfig& each : config.areas) names.push_back(area_name(config.property, each.area));
    return bad_request(property_name(config), " has no area ", area_name(config.property, area), "; it has ",
                       join(names));
  }
  if (wanted == Access::READ ? can_read(found->access) : can_write(found->access)) return {};
  return refusal(StatusCode::ACCESS_DENIED,
                 cat(property_name(config), area == 0 ? "" : " in " + area_name(config.property, area),
                     wanted == Access::READ ? " cannot be read" : " cannot be written"));
}

Status check_readable(const Config& config, const std::vector<std::int32_t>& areas) {
  for (const std::int32_t area : areas) CARHOST_TRY(check_access(config, area, Access::READ));
  for (const AreaConfig& area : config.areas) {
    if (can_read(area.access)) return {};
  }
  return refusal(StatusCode::ACCESS_DENIED, property_name(config) + " cannot be read");
}

Status check_type(const Config& config, const Value& value) {
  for (const float item : value.floats) {
    if (!std::isfinite(item)) return bad_request(property_name(config), " takes only finite numbers");
  }
  const Type type = type_of(config.property);
  const Shape given{value.int32s.size(), value.int64s.size(), value.floats.size(), value.bytes.size()};
  if (type == Type::MIXED) return check_mixed(config, given);
  if (has_shape(type, given) && (type == Type::STRING || value.text.empty())) return {};
  return bad_request(property_name(config), " has the type ", type, ", but the value has ",
                     value.text.empty() ? "" : "a text, ", given);
}

Status check_set(const Config& config, const Value& value) {
  CARHOST_TRY(check_access(config, value.area, Access::WRITE));
  CARHOST_TRY(check_type(config, value));
  const Type type = type_of(config.property);
  if (type == Type::MIXED || type == Type::BOOLEAN) return {};
  const AreaConfig& area = *find_area(config, value.area);
  CARHOST_TRY(check_range(config, value.int32s, area.min_int, area.max_int));
  CARHOST_TRY(check_range(config, value.int64s, area.min_int, area.max_int));
  return check_range(config, value.floats, area.min_float, area.max_float);
}

bool never_changes(const Config& config) {
  return config.change_mode == ChangeMode::STATIC && group_of(config.property) == Group::SYSTEM &&
         !config.always_ask &&
         std::none_of(config.areas.begin(), config.areas.end(),
                      [](const AreaConfig& area) { return can_write(area.access); });
}

float clamp_rate(const Config& config, float rate_hz) {
  if (config.change_mode != ChangeMode::CONTINUOUS) return 0;
  return std::max(config.min_rate_hz, std::min(rate_hz, config.max_rate_hz));
}

Status check_sampling(float rate_hz, float resolution) {
  if (!(rate_hz >= 0)) return bad_request("a rate cannot be ", rate_hz);
  if (resolution == 0) return {};
  const double exponent = std::log10(static_cast<double>(resolution));
  if (std::abs(exponent - std::round(exponent)) < 1e-6) return {};
  return bad_request("a resolution is 0 or a power of ten, not ", resolution);
}

Error no_payload_error(const Value& value) {
  const std::string address = address_name(value.property, value.area);
  if (value.status == ValueStatus::UNAVAILABLE)
    return refusal(StatusCode::NOT_AVAILABLE, address + " is unavailable");
  return refusal(StatusCode::INTERNAL_ERROR, "the vehicle reports an error for " + address);
}

bool same_content(const Value& left, const Value& right) {
  return left.status == right.status && left.int32s == right.int32s && left.floats == right.floats &&
         left.int64s == right.int64s && left.bytes == right.bytes && left.text == right.text;
}

}  // namespace carhost::vehicle
