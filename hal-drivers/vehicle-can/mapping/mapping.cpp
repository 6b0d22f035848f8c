#include "mapping/mapping.hpp"

#include "can/dbc.hpp"
#include "mapping/entries.hpp"

#include <carhost/file.hpp>
#include <carhost/vehicle/checks.hpp>

#include <algorithm>

namespace carhost::can {
namespace {
Result<vehicle::ChangeMode> read_change_mode(const Node& entry) {
  using enum vehicle::ChangeMode;
  const std::string name = CARHOST_TRY(entry.text("change_mode", "on_change"));
  for (const vehicle::ChangeMode mode : {STATIC, ON_CHANGE, CONTINUOUS}) {
    if (equal_ignoring_case(name, name_of(mode))) return mode;
  }
  return entry.find("change_mode")
      ->error("'change_mode' must be \"static\", \"on_change\" or \"continuous\"");
}

Status read_vendor_property(const Node& entry, Mapping& mapping, MappingScope& scope) {
  CARHOST_TRY(entry.allow_only({"id", "change_mode", "unit", "read_permission", "write_permission"}));
  const Node& id = *CARHOST_TRY(entry.require("id"));
  vehicle::Config config;
  config.property = static_cast<std::int32_t>(CARHOST_TRY(id.integer(0, INT32_MAX)));
  if (vehicle::group_of(config.property) != vehicle::Group::VENDOR) {
    return id.error("a vendor property's id starts with 0x2, such as 0x21400001 for a global INT32");
  }
  if (vehicle::find_standard(entry.key()))
    return entry.error(entry.key(), " is the name of a standard property");
  if (!scope.vendor_units.emplace(config.property, CARHOST_TRY(entry.text("unit", ""))).second) {
    return id.error("another property has this id");
  }
  config.name = entry.key();
  config.change_mode = CARHOST_TRY(read_change_mode(entry));
  config.read_permission = CARHOST_TRY(entry.text("read_permission", ""));
  config.write_permission = CARHOST_TRY(entry.text("write_permission", ""));
  mapping.vendor.push_back(std::move(config));
  return {};
}

Status add_message_rules(const Node& entry, Mapping& mapping) {
  const Layout* layout = CARHOST_TRY(entry.here(mapping.database->find_layout(entry.key())));
  mapping.messages[layout] = CARHOST_TRY(read_message_rules(entry, *layout, *mapping.database));
  return {};
}

Status add_bindings(const Node& entry, Direction direction, const MappingScope& scope,
                    std::vector<Binding>& all) {
  for (Binding& binding : CARHOST_TRY(read_bindings(entry, direction, scope))) {
    for (const Binding& earlier : all) {
      const bool alternatives =
          direction == Direction::READ && !binding.when.empty() && !earlier.when.empty();
      if (earlier.property == binding.property && earlier.area == binding.area && !alternatives) {
        return entry.error("this property and area are mapped at ", earlier.place, " already",
                           direction == Direction::READ ? "; alternatives each need a 'when'" : "");
      }
    }
    all.push_back(std::move(binding));
  }
  return {};
}

Result<Database> load_own_dbc(const Node& root, const std::string& mapping_path) {
  const Node* node = root.find("dbc");
  if (node == nullptr) return root.error("no DBC file is given; add dbc = \"FILE\"");
  const std::string name = CARHOST_TRY(node->text());
  return node->here(
      load_dbc(name.starts_with('/') ? name : mapping_path.substr(0, mapping_path.rfind('/') + 1) + name));
}
}  // namespace

bool Binding::applies_to(const Frame& frame) const {
  return ref.layout->carries(frame, *ref.signal) &&
         std::all_of(when.begin(), when.end(), [&](const Setting& each) {
           return ref.layout->carries(frame, *each.signal) && each.signal->field.read(frame) == each.bits;
         });
}

const MessageRules& Mapping::rules_of(const Layout& layout) const {
  static const MessageRules none;
  const auto found = messages.find(&layout);
  return found == messages.end() ? none : found->second;
}

Result<Mapping> load_mapping(const std::string& path, const std::optional<std::string>& dbc_path) {
  const std::string text = CARHOST_TRY(read_text_file(path));
  const Node root = CARHOST_TRY(Node::parse(text, path));
  CARHOST_TRY(root.allow_only({"dbc", "timeout_ms", "vendor", "message", "read", "write"}));
  Mapping mapping;
  mapping.path = path;
  mapping.database =
      std::make_shared<Database>(CARHOST_TRY(dbc_path ? load_dbc(*dbc_path) : load_own_dbc(root, path)));
  MappingScope scope{mapping, {}, {}};
  if (const Node* timeout = root.find("timeout_ms"))
    scope.default_timeout = CARHOST_TRY(read_milliseconds(*timeout));

  std::vector<Error> errors;
  const auto note = [&errors](const Status& status) {
    if (!status) errors.push_back(status.error());
  };
  for (const Node* entry : CARHOST_TRY(root.members("vendor")))
    note(read_vendor_property(*entry, mapping, scope));
  for (const Node* entry : CARHOST_TRY(root.members("message"))) note(add_message_rules(*entry, mapping));
  // The bindings build on those, and would only repeat their faults.
  if (errors.empty()) {
    for (const Node* entry : root.items("read"))
      note(add_bindings(*entry, Direction::READ, scope, mapping.reads));
    for (const Node* entry : root.items("write"))
      note(add_bindings(*entry, Direction::WRITE, scope, mapping.writes));
  }
  if (!errors.empty()) return invalid_argument(join(errors, "\n"));
  if (mapping.reads.empty() && mapping.writes.empty())
    return root.error("it has no [[read]] and no [[write]]");
  return mapping;
}

Status allow_writes(Mapping& mapping, const std::vector<std::string>& messages) {
  std::vector<std::string> written;
  for (const Binding& binding : mapping.writes) written.push_back(binding.ref.layout->name);
  for (const std::string& name : messages) {
    if (!contains(written, name)) {
      return invalid_argument("'", name, "' is writable, but no [[write]] of ", mapping.path,
                              " uses that message", did_you_mean(name, written));
    }
  }
  std::erase_if(mapping.writes,
                [&](const Binding& binding) { return !contains(messages, binding.ref.layout->name); });
  return {};
}

}  // namespace carhost::can
