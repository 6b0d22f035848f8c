#include "car_file.hpp"

#include <carhost/file.hpp>
#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <json/json.h>

#include <algorithm>
#include <cmath>

namespace carhost::vehicle::sim {
namespace {

using Node = ::Json::Value;

/// "VehicleGear::GEAR_PARK", "VehicleProperty::NIGHT_MODE" or "Constants::HVAC_ALL".
Result<std::int32_t> named_constant(const std::string& text) {
  const std::size_t split_at = text.find("::");
  if (split_at == std::string::npos)
    return invalid_argument("expected a number or \"Enum::NAME\", not \"", text, "\"");
  const std::string scope = text.substr(0, split_at);
  const std::string name = text.substr(split_at + 2);
  std::vector<std::string> known;
  if (scope == "VehicleProperty") {
    if (const auto standard = find_standard(name)) return standard->id;
    for (const StandardProperty& each : standard_properties()) known.emplace_back(each.name);
  } else {
    if (const auto value = enumerator_value(scope, name)) return *value;
    for (const Enumerator& each : enumerators(scope)) known.emplace_back(each.name);
  }
  if (known.empty()) return invalid_argument("there is no enum '", scope, "'");
  return invalid_argument(scope, " has no '", name, "'", did_you_mean(name, known));
}

class CarFileReader {
 public:
  CarFileReader(const std::string& text, const std::string& path) : text_(text), path_(path) {}

  Result<CarFile> read() {
    const Node root = CARHOST_TRY(parse());
    CARHOST_TRY(expect_object(root, {"apiVersion", "properties"}));
    if (!root["properties"].isArray()) return fault(root, "expected a list under \"properties\"");
    for (const Node& node : root["properties"])
      file_.declarations.push_back(CARHOST_TRY(read_property(node)));
    return std::move(file_);
  }

 private:
  Result<Node> parse() const {
    ::Json::CharReaderBuilder builder;
    builder["failIfExtra"] = true;
    const std::unique_ptr<::Json::CharReader> reader(builder.newCharReader());
    Node root;
    std::string report;
    try {
      if (reader->parse(text_.data(), text_.data() + text_.size(), &root, &report)) return root;
    } catch (const ::Json::Exception&) {
      return invalid_argument(path_, ":1: bad JSON: it is nested too deeply");
    }
    // The report reads "* Line 3, Column 5", and then the cause.
    const std::vector<std::string> lines = split(report, '\n');
    const std::size_t digits = report.find_first_of("0123456789");
    if (lines.size() < 2 || digits == std::string::npos)
      return invalid_argument(path_, ":1: bad JSON: ", report);
    return invalid_argument(path_, ':', report.substr(digits, report.find(',') - digits),
                            ": bad JSON: ", lines[1]);
  }

  std::string place(const Node& node) const {
    return cat(path_, ':', line_at(text_, static_cast<std::size_t>(node.getOffsetStart())), ": ");
  }
  template <class... Parts>
  Error fault(const Node& node, const Parts&... cause) const {
    return invalid_argument(place(node), cause...);
  }

  Status expect_object(const Node& node, const std::vector<std::string>& keys) {
    if (!node.isObject()) return fault(node, "expected an object with keys such as \"", keys.back(), "\"");
    for (const std::string& key : node.getMemberNames()) {
      if (key == "comment" || contains(keys, key)) continue;
      file_.warnings.push_back(
          cat(place(node[key]), "skipping the unknown key '", key, "'", did_you_mean(key, keys)));
    }
    return {};
  }

  Status convert(const Node& node, std::int64_t& out) const {
    if (node.isString()) {
      const auto constant = named_constant(node.asString());
      if (!constant) return fault(node, constant.error());
      out = *constant;
      return {};
    }
    if (!node.isInt64()) return fault(node, "expected a whole number");
    out = node.asInt64();
    return {};
  }
  Status convert(const Node& node, std::int32_t& out) const {
    std::int64_t wide = 0;
    CARHOST_TRY(convert(node, wide));
    out = static_cast<std::int32_t>(wide);
    if (out != wide) return fault(node, wide, " does not fit in 32 bits");
    return {};
  }
  Status convert(const Node& node, float& out) const {
    std::int64_t constant = 0;
    if (node.isString()) {
      CARHOST_TRY(convert(node, constant));
    } else if (!node.isNumeric() || !std::isfinite(node.asFloat())) {
      return fault(node, "expected a number that fits a float");
    }
    out = node.isString() ? static_cast<float>(constant) : node.asFloat();
    return {};
  }
  Status convert(const Node& node, bool& out) const {
    if (!node.isBool()) return fault(node, "expected true or false");
    out = node.asBool();
    return {};
  }
  Status convert(const Node& node, std::string& out) const {
    if (!node.isString()) return fault(node, "expected a string");
    out = node.asString();
    return {};
  }
  template <class Enum>
  requires std::is_enum_v<Enum> Status convert(const Node& node, Enum& out)
  const {
    std::int64_t number = 0;
    CARHOST_TRY(convert(node, number));
    out = static_cast<Enum>(number);
    if (static_cast<std::int64_t>(out) != number || !is_known(out))
      return fault(node, number, " has no meaning here");
    return {};
  }
  template <class Item>
  Status convert(const Node& node, std::vector<Item>& out) const {
    if (!node.isArray()) return fault(node, "expected a list");
    for (const Node& item : node) CARHOST_TRY(convert(item, out.emplace_back()));
    return {};
  }

  /// Leaves `out` alone if the key is absent.
  template <class T>
  Status take(const Node& object, const char* key, T& out) const {
    return object.isMember(key) ? convert(object[key], out) : Status();
  }

  Result<AreaConfig> read_area(const Node& node) {
    CARHOST_TRY(expect_object(node, {"access", "defaultValue", "minInt32Value", "maxInt32Value",
                                     "minInt64Value", "maxInt64Value", "minFloatValue", "maxFloatValue",
                                     "supportedEnumValues", "supportVariableUpdateRate", "areaId"}));
    if (!node.isMember("areaId")) return fault(node, "an area needs an \"areaId\"");
    AreaConfig area{.variable_rate = true};
    CARHOST_TRY(take(node, "areaId", area.area));
    CARHOST_TRY(take(node, "access", area.access));
    for (const char* key : {"minInt32Value", "minInt64Value"}) CARHOST_TRY(take(node, key, area.min_int));
    for (const char* key : {"maxInt32Value", "maxInt64Value"}) CARHOST_TRY(take(node, key, area.max_int));
    CARHOST_TRY(take(node, "minFloatValue", area.min_float));
    CARHOST_TRY(take(node, "maxFloatValue", area.max_float));
    CARHOST_TRY(take(node, "supportedEnumValues", area.supported_enums));
    CARHOST_TRY(take(node, "supportVariableUpdateRate", area.variable_rate));
    return area;
  }

  Result<Config> read_config(const Node& node) {
    if (!node.isMember("property")) return fault(node, "a declaration needs a \"property\"");
    std::int32_t property = 0;
    CARHOST_TRY(take(node, "property", property));
    if (!find_standard(property) && !(node.isMember("access") && node.isMember("changeMode"))) {
      return fault(node, property_name(property),
                   " is not a standard property, so it needs \"access\" and \"changeMode\"");
    }
    Config config = default_config(property);
    CARHOST_TRY(take(node, "access", config.access));
    CARHOST_TRY(take(node, "changeMode", config.change_mode));
    CARHOST_TRY(take(node, "configArray", config.config_array));
    CARHOST_TRY(take(node, "configString", config.config_string));
    config.max_rate_hz = config.change_mode == ChangeMode::CONTINUOUS ? 100 : 0;
    CARHOST_TRY(take(node, "maxSampleRate", config.max_rate_hz));
    config.min_rate_hz = std::min(1.0F, config.max_rate_hz);
    CARHOST_TRY(take(node, "minSampleRate", config.min_rate_hz));

    config.areas.clear();
    if (node.isMember("areas") && !node["areas"].isArray()) return fault(node["areas"], "expected a list");
    for (const Node& area : node["areas"]) config.areas.push_back(CARHOST_TRY(read_area(area)));
    if (config.areas.empty()) config.areas.push_back({.variable_rate = true});
    normalize(config);
    if (const Status valid = check_config(config); !valid) return fault(node, valid.error());
    return config;
  }

  Status add_default(const Node& owner, std::int32_t area, Declaration& declaration) {
    if (!owner.isMember("defaultValue")) return {};
    const Node& node = owner["defaultValue"];
    CARHOST_TRY(expect_object(node, {"stringValue", "floatValues", "int64Values", "int32Values"}));
    Value value{declaration.config.property, area};
    CARHOST_TRY(take(node, "int32Values", value.int32s));
    CARHOST_TRY(take(node, "int64Values", value.int64s));
    CARHOST_TRY(take(node, "floatValues", value.floats));
    CARHOST_TRY(take(node, "stringValue", value.text));
    if (value == Value{value.property, area} && !node.isMember("stringValue")) return {};
    if (const Status fits = check_type(declaration.config, value); !fits) return fault(node, fits.error());
    declaration.values.push_back(std::move(value));
    return {};
  }

  Result<Declaration> read_property(const Node& node) {
    CARHOST_TRY(expect_object(node, {"access", "changeMode", "configArray", "configString", "minSampleRate",
                                     "maxSampleRate", "defaultValue", "areas", "property"}));
    Declaration declaration{CARHOST_TRY(read_config(node))};
    for (const Node& area : node["areas"]) {
      std::int32_t id = 0;
      CARHOST_TRY(take(area, "areaId", id));
      CARHOST_TRY(add_default(area, id, declaration));
    }
    if (!declaration.values.empty()) return declaration;
    for (const AreaConfig& area : declaration.config.areas)
      CARHOST_TRY(add_default(node, area.area, declaration));
    return declaration;
  }

  const std::string& text_;
  const std::string& path_;
  CarFile file_;
};

}  // namespace

Result<CarFile> parse_car_file(const std::string& text, const std::string& path) {
  return CarFileReader(text, path).read();
}

}  // namespace carhost::vehicle::sim
