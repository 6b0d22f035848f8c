#include <carhost/dbus.hpp>

namespace carhost::dbus {
namespace {
const Value& nothing() {
  static const Value value;
  return value;
}
}  // namespace

Value Value::array(std::string_view item_signature, std::vector<Value> items) {
  return {cat('a', item_signature), {}, std::move(items)};
}

Value Value::bytes(std::string_view bytes) {
  std::vector<Value> items;
  for (const char byte : bytes) items.emplace_back(static_cast<std::uint8_t>(byte));
  return array("y", std::move(items));
}

Value Value::dictionary(const Members& members, std::string_view value_signature) {
  const std::string entry = cat("{s", value_signature, '}');
  std::vector<Value> entries;
  for (const auto& [key, value] : members) {
    entries.push_back({entry, {}, {key, value_signature == "v" ? variant(value) : value}});
  }
  return array(entry, std::move(entries));
}

const Value& Value::inner() const {
  const Value* value = this;
  while (value->signature_ == "v" && !value->items_.empty()) value = &value->items_.front();
  return *value;
}

std::optional<std::int64_t> Value::integer() const {
  const auto* number = std::get_if<std::int64_t>(&inner().scalar_);
  return number != nullptr ? std::optional(*number) : std::nullopt;
}

std::optional<bool> Value::boolean() const {
  return inner().signature_ == "b" ? std::optional(integer() != 0) : std::nullopt;
}

std::string Value::text() const {
  const auto* text = std::get_if<std::string>(&inner().scalar_);
  return text != nullptr ? *text : std::string();
}

const Value& Value::operator[](std::size_t index) const {
  return index < items().size() ? items()[index] : nothing();
}

const Value& Value::find(std::string_view key) const {
  for (const Value& entry : items()) {
    if (entry[0].text() == key) return entry[1];
  }
  return nothing();
}

}  // namespace carhost::dbus
