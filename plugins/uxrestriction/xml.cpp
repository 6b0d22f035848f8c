#include "xml.hpp"

#include "rules.hpp"

#include <carhost/file.hpp>

#include <pugixml.hpp>

namespace carhost::uxrestriction {
namespace {

/// Up to Android 13, attributes had the prefix "car:".
std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

std::optional<std::string_view> attribute(pugi::xml_node node, std::string_view name) {
  for (const pugi::xml_attribute each : node.attributes()) {
    if (without_prefix(each.name()) == name) return trim(each.value());
  }
  return {};
}

class MapReader {
 public:
  MapReader(const std::string& text, const std::string& path) : text_(text), path_(path) {}

  Result<ParsedMap> read() {
    pugi::xml_document document;
    const auto parsed =
        document.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed) return invalid_argument(place(parsed.offset), "bad XML: ", parsed.description());
    const pugi::xml_node root = document.document_element();
    if (std::string_view(root.name()) != "UxRestrictions") {
      return invalid_argument(place(root), "expected <UxRestrictions>, not <", root.name(), ">");
    }
    expect(root, {"RestrictionMapping", "RestrictionParameters"}, {});
    Mapping defaults;
    CARHOST_TRY(read_limits(root, defaults));
    for (const pugi::xml_node node : root.children("RestrictionMapping"))
      CARHOST_TRY(read_mapping(node, defaults));

    const auto fault = find_fault(result_.configuration);
    if (!fault) return std::move(result_);
    pugi::xml_node culprit = root;
    if (fault->mapping) {
      const Origin& origin = origins_[*fault->mapping];
      culprit = fault->rule ? origin.rules[*fault->rule] : origin.mapping;
    }
    return invalid_argument(place(culprit), fault->cause);
  }

 private:
  struct Origin {
    pugi::xml_node mapping;
    std::vector<pugi::xml_node> rules;
  };

  std::string place(std::ptrdiff_t offset) const {
    return cat(path_, ':', line_at(text_, static_cast<std::size_t>(offset)), ": ");
  }
  std::string place(pugi::xml_node node) const { return place(node.offset_debug()); }

  void skip(pugi::xml_node node, std::string_view what, std::string_view name,
            const std::vector<std::string>& known) {
    result_.warnings.push_back(
        cat(place(node), "skipping the unknown ", what, " '", name, "'", did_you_mean(name, known)));
  }

  void expect(pugi::xml_node node, const std::vector<std::string>& children,
              const std::vector<std::string>& attributes) {
    for (const pugi::xml_node child : node.children()) {
      if (child.type() == pugi::node_element && !contains(children, child.name())) {
        skip(child, "element", child.name(), children);
      }
    }
    for (const pugi::xml_attribute each : node.attributes()) {
      const std::string_view name = each.name();
      if (!name.starts_with("xmlns") && !contains(attributes, without_prefix(name))) {
        skip(node, "attribute", name, attributes);
      }
    }
  }

  template <class Target>
  Status read_integer(pugi::xml_node node, std::string_view name, Target& target) const {
    const auto text = attribute(node, name);
    if (!text) return {};
    const auto number = parse_integer(*text);
    if (!number || *number != static_cast<std::int32_t>(*number)) {
      return invalid_argument(place(node), name, " must be a whole number, not '", *text, "'");
    }
    target = static_cast<std::int32_t>(*number);
    return {};
  }

  Status read_speed(pugi::xml_node node, std::string_view name, std::optional<float>& target) const {
    const auto text = attribute(node, name);
    if (!text) return {};
    // Java reads "5.0f" too.
    const auto number = parse_number(text->ends_with('f') ? text->substr(0, text->size() - 1) : *text);
    if (!number) return invalid_argument(place(node), name, " must be a number in m/s, not '", *text, "'");
    target = static_cast<float>(*number);
    return {};
  }

  Status read_limits(pugi::xml_node parent, Mapping& mapping) {
    for (const pugi::xml_node node : parent.children("RestrictionParameters")) {
      expect(node, {"StringRestrictions", "ContentRestrictions"}, {});
      const pugi::xml_node strings = node.child("StringRestrictions");
      const pugi::xml_node content = node.child("ContentRestrictions");
      expect(strings, {}, {"maxLength"});
      expect(content, {}, {"maxCumulativeItems", "maxDepth"});
      CARHOST_TRY(read_integer(strings, "maxLength", mapping.max_string_length));
      CARHOST_TRY(read_integer(content, "maxCumulativeItems", mapping.max_content_items));
      CARHOST_TRY(read_integer(content, "maxDepth", mapping.max_content_depth));
    }
    return {};
  }

  Status read_mapping(pugi::xml_node node, Mapping mapping) {
    expect(node, {"DrivingState", "RestrictionParameters"},
           {"physicalPort", "occupantZoneId", "displayType"});
    CARHOST_TRY(read_integer(node, "physicalPort", mapping.display.port));
    CARHOST_TRY(read_integer(node, "occupantZoneId", mapping.display.zone));
    CARHOST_TRY(read_integer(node, "displayType", mapping.display.type));
    CARHOST_TRY(read_limits(node, mapping));
    result_.configuration.mappings.push_back(std::move(mapping));
    origins_.push_back({node, {}});
    for (const pugi::xml_node state : node.children("DrivingState")) CARHOST_TRY(read_state(state));
    return {};
  }

  Status read_state(pugi::xml_node node) {
    using drivingstate::State;
    expect(node, {"Restrictions"}, {"state", "minSpeed", "maxSpeed"});
    const std::string_view name = attribute(node, "state").value_or("");
    Rule rule{.state = State::UNKNOWN};
    for (const State state : {State::PARKED, State::IDLING, State::MOVING}) {
      if (equal_ignoring_case(name, name_of(state))) rule.state = state;
    }
    if (rule.state == State::UNKNOWN) {
      skip(node, "state", name, {"parked", "idling", "moving"});
      return {};
    }
    CARHOST_TRY(read_speed(node, "minSpeed", rule.min_speed));
    CARHOST_TRY(read_speed(node, "maxSpeed", rule.max_speed));
    if (rule.max_speed && !rule.min_speed) {
      result_.warnings.push_back(cat(place(node), "skipping maxSpeed, which has no minSpeed"));
      rule.max_speed.reset();
    }
    for (const pugi::xml_node each : node.children("Restrictions"))
      CARHOST_TRY(read_restrictions(each, rule));
    return {};
  }

  Status read_restrictions(pugi::xml_node node, Rule rule) {
    expect(node, {}, {"requiresDistractionOptimization", "uxr", "mode"});
    const std::string_view required = attribute(node, "requiresDistractionOptimization").value_or("true");
    rule.requires_distraction_optimization = equal_ignoring_case(required, "true");
    if (!rule.requires_distraction_optimization && !equal_ignoring_case(required, "false")) {
      return invalid_argument(place(node), "requiresDistractionOptimization must be true or false, not '",
                              required, "'");
    }
    if (const auto flags = attribute(node, "uxr")) rule.flags = read_flags(node, *flags);
    const auto modes = split(attribute(node, "mode").value_or(kBaselineMode), '|');
    if (modes.empty()) return invalid_argument(place(node), "the mode is empty");
    for (const std::string& mode : modes) {
      rule.mode = mode;
      result_.configuration.mappings.back().rules.push_back(rule);
      origins_.back().rules.push_back(node);
    }
    return {};
  }

  std::uint32_t read_flags(pugi::xml_node node, std::string_view list) {
    std::vector<std::uint32_t> values{0, static_cast<std::uint32_t>(Flag::FULLY_RESTRICTED)};
    for (std::uint32_t bit = 1; is_known(static_cast<Flag>(bit)); bit *= 2) values.push_back(bit);
    std::vector<std::string> known;
    known.reserve(values.size());
    for (const std::uint32_t value : values) known.emplace_back(name_of(static_cast<Flag>(value)));

    std::uint32_t flags = 0;
    for (const std::string& name : split(list, '|')) {
      if (!contains(known, to_upper(name))) skip(node, "restriction", name, known);
      for (std::size_t i = 0; i < known.size(); ++i) {
        if (equal_ignoring_case(name, known[i])) flags |= values[i];
      }
    }
    return flags;
  }

  const std::string& text_;
  const std::string& path_;
  ParsedMap result_;
  std::vector<Origin> origins_;
};

}  // namespace

Result<ParsedMap> parse_map(const std::string& text, const std::string& path) {
  return MapReader(text, path).read();
}

}  // namespace carhost::uxrestriction
