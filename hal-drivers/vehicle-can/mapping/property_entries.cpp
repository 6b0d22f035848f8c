#include "mapping/entries.hpp"
#include "mapping/outbound.hpp"
#include "mapping/scalar.hpp"

#include <carhost/vehicle/checks.hpp>
#include <carhost/vehicle/text.hpp>

#include <algorithm>

namespace carhost::can {
namespace {
constexpr int kMissedCycles = 5;
constexpr Duration kShortestTimeout = 250ms;
constexpr Duration kTimeoutWithoutCycle = 2s;

Result<std::uint64_t> bits_at(const Node& node, const Signal& signal) {
  return node.here(bits_named(signal, CARHOST_TRY(node.word())));
}

class BindingReader {
 public:
  BindingReader(const Node& entry, Direction direction, const MappingScope& scope)
      : entry_(entry),
        writes_(direction == Direction::WRITE),
        scope_(scope),
        database_(*scope.mapping.database) {}

  Result<std::vector<Binding>> run() {
    std::vector<std::string> keys = {"property", "area", "area_signal", "areas",  "signal",       "when",
                                     "values",   "unit", "scale",       "offset", "allow_overlap"};
    if (writes_) {
      keys.insert(keys.end(), {"min", "max"});
    } else {
      keys.insert(keys.end(), {"otherwise", "invalid", "timeout_ms"});
    }
    CARHOST_TRY(entry_.allow_only(keys));
    binding_.place = entry_.place();
    allow_overlap_ = CARHOST_TRY(entry_.flag("allow_overlap"));
    CARHOST_TRY(read_property());
    CARHOST_TRY(read_signals());
    CARHOST_TRY(entry_.find("values") != nullptr ? read_table() : read_linear());
    CARHOST_TRY(writes_ ? read_limits() : read_validity());
    std::vector<Binding> bindings = CARHOST_TRY(spread_over_areas());
    if (!writes_) return bindings;
    for (Binding& binding : bindings) {
      binding.prototype = CARHOST_TRY(entry_.here(prototype_of(binding, scope_.mapping.rules_of(layout()))));
    }
    return bindings;
  }

 private:
  const Layout& layout() const { return *binding_.ref.layout; }
  const Signal& signal() const { return *binding_.ref.signal; }
  Result<const Signal*> sibling(const Node& place, std::string_view name) const {
    return place.here(sound_signal(database_, layout(), name, allow_overlap_));
  }

  Status read_property() {
    const Node& node = *CARHOST_TRY(entry_.require("property"));
    name_ = CARHOST_TRY(node.word());
    const std::int32_t id = CARHOST_TRY(node.here(vehicle::parse_property(name_, scope_.mapping.vendor)));
    binding_.property = id;
    standard_ = vehicle::find_standard(id);
    if (!standard_ && !scope_.vendor_units.contains(id)) {
      return node.error(name_, " is not a standard property; declare it as [vendor.NAME]");
    }
    if (!is_scalar(id))
      return node.error(name_, " is ", vehicle::type_of(id), ", but a signal is a single number");
    if (standard_ &&
        !(writes_ ? vehicle::can_write(standard_->access) : vehicle::can_read(standard_->access))) {
      return node.error(name_, " cannot be ", writes_ ? "written" : "read");
    }
    return {};
  }

  Status read_signals() {
    const Node& node = *CARHOST_TRY(entry_.require("signal"));
    const std::string name = CARHOST_TRY(node.text());
    binding_.ref = CARHOST_TRY(node.here(database_.find_signal(name)));
    CARHOST_TRY(sibling(node, signal().name));
    for (const Node* condition : CARHOST_TRY(entry_.members("when"))) {
      const Signal* other = CARHOST_TRY(sibling(*condition, condition->key()));
      binding_.when.push_back({other, CARHOST_TRY(bits_at(*condition, *other))});
    }
    return {};
  }

  Result<double> property_value(const Node& node) const {
    const std::string word = CARHOST_TRY(node.word());
    return number_in(CARHOST_TRY(node.here(vehicle::parse_value(binding_.property, 0, {word}))));
  }

  Status read_table() {
    for (const char* key : {"unit", "scale", "offset", "min", "max"}) {
      if (const Node* node = entry_.find(key)) return node->error("'", key, "' does not go with 'values'");
    }
    for (const Node* row : CARHOST_TRY(entry_.members("values"))) {
      const std::uint64_t bits = CARHOST_TRY(row->here(bits_named(signal(), row->key())));
      const Binding::Entry added{bits, CARHOST_TRY(property_value(*row))};
      for (const Binding::Entry& earlier : binding_.table) {
        if (earlier.bits == added.bits) return row->error("the raw value ", added.bits, " is listed twice");
        if (writes_ && earlier.value == added.value) {
          return row->error("'", *row->word(), "' could be sent as ", earlier.bits, " or as ", added.bits);
        }
      }
      binding_.table.push_back(added);
    }
    if (binding_.table.empty()) return entry_.error("'values' is empty");
    if (const Node* otherwise = entry_.find("otherwise"))
      binding_.otherwise = CARHOST_TRY(property_value(*otherwise));
    return {};
  }

  Status read_linear() {
    if (entry_.find("otherwise") != nullptr) CARHOST_TRY(entry_.require("values"));
    if (standard_ && !standard_->value_enum.empty()) {
      return entry_.error(name_, " is a ", standard_->value_enum,
                          ", so it needs a table: values = { RAW = \"NAME\" }");
    }
    binding_.linear = {CARHOST_TRY(entry_.number("scale", 1)), CARHOST_TRY(entry_.number("offset", 0))};
    if (binding_.linear.scale == 0) return entry_.error("'scale' must not be 0");
    const std::string wanted =
        standard_ ? std::string(standard_->unit) : scope_.vendor_units.at(binding_.property);
    const Node* unit = entry_.find("unit");
    if (unit != nullptr && wanted.empty())
      return unit->error(name_, " has no unit to convert to; use 'scale'");
    if (wanted.empty() || (unit == nullptr && entry_.find("scale") != nullptr)) return {};
    const std::string given = CARHOST_TRY(entry_.text("unit", signal().unit));
    binding_.linear = binding_.linear.then(CARHOST_TRY(entry_.here(conversion_between(given, wanted))));
    return {};
  }

  Status read_validity() {
    for (const Node* value : entry_.items("invalid")) {
      binding_.invalid.push_back(CARHOST_TRY(bits_at(*value, signal())));
    }
    // A message's cycle says nothing of how often one of its pages or areas comes round.
    const bool in_every_frame = !signal().multiplexer && entry_.find("area_signal") == nullptr;
    const Duration by_cycle =
        std::max(layout().cycle * kMissedCycles,
                 layout().cycle > 0s && in_every_frame ? kShortestTimeout : kTimeoutWithoutCycle);
    const Node* own = entry_.find("timeout_ms");
    binding_.timeout =
        own != nullptr ? CARHOST_TRY(read_milliseconds(*own)) : scope_.default_timeout.value_or(by_cycle);
    return {};
  }

  Status read_limits() {
    if (!binding_.table.empty() || vehicle::type_of(binding_.property) == vehicle::Type::BOOLEAN) return {};
    const bool limited = signal().minimum < signal().maximum;
    const double one = limited ? binding_.linear.apply(signal().minimum) : 0;
    const double other = limited ? binding_.linear.apply(signal().maximum) : 0;
    const bool has_minimum = entry_.find("min") != nullptr;
    const bool has_maximum = entry_.find("max") != nullptr;
    if (!limited && has_minimum != has_maximum)
      return entry_.error("the DBC has no limits, so give both 'min' and 'max'");
    binding_.minimum = CARHOST_TRY(entry_.number("min", std::min(one, other)));
    binding_.maximum = CARHOST_TRY(entry_.number("max", std::max(one, other)));
    if (binding_.minimum > binding_.maximum) return entry_.error("'min' is above 'max'");
    return {};
  }

  Result<std::int32_t> area_at(const Node& node) const {
    const std::string word = CARHOST_TRY(node.word());
    const std::int32_t area = CARHOST_TRY(node.here(vehicle::parse_area(binding_.property, word)));
    if (vehicle::is_global(binding_.property) != (area == 0)) {
      return node.error(name_, " has the area type ", vehicle::area_type_of(binding_.property));
    }
    return area;
  }

  Result<std::vector<Binding>> spread_over_areas() {
    const Node* area = entry_.find("area");
    if (entry_.find("area_signal") == nullptr && entry_.find("areas") == nullptr) {
      if (area != nullptr) {
        binding_.area = CARHOST_TRY(area_at(*area));
      } else if (!vehicle::is_global(binding_.property)) {
        return entry_.error(name_, " needs a ", vehicle::area_type_of(binding_.property),
                            " as 'area', or an 'area_signal'");
      }
      return std::vector{binding_};
    }
    if (area != nullptr) return area->error("'area' does not go with 'area_signal'");
    const Node& node = *CARHOST_TRY(entry_.require("area_signal"));
    const std::string name = CARHOST_TRY(node.text());
    const Signal* chooser = CARHOST_TRY(sibling(node, name));
    std::vector<Binding> bindings;
    for (const Node* row : CARHOST_TRY(entry_.members("areas"))) {
      Binding& binding = bindings.emplace_back(binding_);
      binding.area = CARHOST_TRY(area_at(*row));
      binding.when.push_back({chooser, CARHOST_TRY(row->here(bits_named(*chooser, row->key())))});
    }
    if (bindings.empty()) return node.error("'area_signal' needs a table: areas = { RAW = \"AREA\" }");
    return bindings;
  }

  const Node& entry_;
  const bool writes_;
  const MappingScope& scope_;
  const Database& database_;
  Binding binding_;
  std::string name_;
  std::optional<vehicle::StandardProperty> standard_;
  bool allow_overlap_ = false;
};
}  // namespace

Result<std::vector<Binding>> read_bindings(const Node& entry, Direction direction,
                                           const MappingScope& scope) {
  return BindingReader(entry, direction, scope).run();
}

}  // namespace carhost::can
