#include "carctl/schemas.hpp"

#include <nlohmann/json.hpp>

#include <cmath>

namespace carhost::carctl {
namespace {

using runtime::Schema;
using JsonValue = nlohmann::json;

constexpr int kMaxJsonDepth = 32;

std::string quote(const JsonValue& value) {
  return value.is_structured() ? cat("an ", value.type_name())
                               : value.dump(-1, ' ', false, JsonValue::error_handler_t::replace);
}

template <class T>
Result<T> as_number(const Schema::Field& field, const JsonValue& value) {
  if (field.values != nullptr && value.is_string()) {
    std::vector<std::string> names;
    for (const Schema::Enum::Value& each : field.values->values) {
      if (equal_ignoring_case(each.name, value.get_ref<const std::string&>()))
        return static_cast<T>(each.number);
      names.emplace_back(each.name);
    }
    return invalid_argument(quote(value), " is not one of ", join(names));
  }
  if constexpr (std::is_same_v<T, bool>) {
    if (value.is_boolean()) return value.get<bool>();
  } else if constexpr (std::is_floating_point_v<T>) {
    if (value.is_number() && std::abs(value.get<double>()) <= std::numeric_limits<T>::max())
      return value.get<T>();
  } else if (value.is_number_unsigned()
                 ? std::in_range<T>(value.get<std::uint64_t>())
                 : value.is_number_integer() && std::in_range<T>(value.get<std::int64_t>())) {
    return value.get<T>();
  }
  return invalid_argument(quote(value), " does not fit the type ", type_text(field));
}

class MessageBuilder {
 public:
  Result<std::string> root(const Schema::Table& table, const JsonValue& value) {
    writer_.begin_message();
    writer_.point(0, CARHOST_TRY(put_table(table, value, 0)));
    return std::string(writer_.message().bytes);
  }

 private:
  template <class T>
  Status put_number(const Schema::Field& field, const JsonValue& value, std::size_t position) {
    writer_.store(position, CARHOST_TRY(as_number<T>(field, value)));
    return {};
  }

  Status put_item(const Schema::Field& field, const JsonValue& value, std::size_t position, int depth) {
    using Base = Schema::Base;
    switch (field.base) {
      case Base::BOOL:
        return put_number<bool>(field, value, position);
      case Base::INT8:
        return put_number<std::int8_t>(field, value, position);
      case Base::UINT8:
        return put_number<std::uint8_t>(field, value, position);
      case Base::INT16:
        return put_number<std::int16_t>(field, value, position);
      case Base::UINT16:
        return put_number<std::uint16_t>(field, value, position);
      case Base::INT32:
        return put_number<std::int32_t>(field, value, position);
      case Base::UINT32:
        return put_number<std::uint32_t>(field, value, position);
      case Base::INT64:
        return put_number<std::int64_t>(field, value, position);
      case Base::UINT64:
        return put_number<std::uint64_t>(field, value, position);
      case Base::FLOAT:
        return put_number<float>(field, value, position);
      case Base::DOUBLE:
        return put_number<double>(field, value, position);
      case Base::FD:
        return invalid_argument("a descriptor cannot be given as text");
      case Base::TABLE:
        writer_.point(position, CARHOST_TRY(put_table(*field.table, value, depth + 1)));
        return {};
      case Base::STRING:
        break;
    }
    if (!value.is_string()) return invalid_argument(quote(value), " is not a string");
    writer_.point(position, writer_.append_string(value.get_ref<const std::string&>()));
    return {};
  }

  Status put_field(const Schema::Field& field, const JsonValue& value, std::size_t position, int depth) {
    if (!field.is_vector) return put_item(field, value, position, depth);
    if (!value.is_array()) return invalid_argument(quote(value), " is not a list");
    const std::size_t size = runtime::size_of(field.base);
    const std::size_t list = writer_.begin_vector(value.size(), size);
    writer_.point(position, list);
    for (std::size_t i = 0; i < value.size(); ++i)
      CARHOST_TRY(put_item(field, value[i], list + 4 + i * size, depth));
    return {};
  }

  Result<std::size_t> put_table(const Schema::Table& table, const JsonValue& value, int depth) {
    if (!value.is_object() || depth > kMaxJsonDepth)
      return invalid_argument(quote(value), " is not a ", table.name);
    std::vector<std::string> names;
    for (const Schema::Field& field : table.fields) names.emplace_back(field.name);
    for (const auto& member : value.items()) {
      if (!contains(names, member.key()))
        return invalid_argument(table.name, " has no field '", member.key(), "'",
                                did_you_mean(member.key(), names));
    }
    // Eight bytes for each field keep all of them aligned.
    const auto count = static_cast<std::uint16_t>(table.fields.empty() ? 0 : table.fields.back().id + 1);
    const auto open = writer_.begin_table(count, static_cast<std::uint16_t>(8 + 8 * count));
    for (const Schema::Field& field : table.fields) {
      const auto given = value.find(std::string(field.name));
      if (given == value.end() || given->is_null()) continue;
      const std::size_t position =
          writer_.mark(open.slot(field.id, static_cast<std::uint16_t>(8 + 8 * field.id)));
      if (const Status status = put_field(field, *given, position, depth); !status)
        return status.error().within(field.name);
    }
    return open.position;
  }

  codec::Writer writer_;
};

JsonValue item_from_word(const Schema::Field& field, const std::string& word) {
  if (field.base == Schema::Base::STRING) return word;
  if (const auto number = parse_integer(word)) return *number;
  JsonValue parsed = JsonValue::parse(word, nullptr, false);
  return parsed.is_discarded() ? JsonValue(word) : parsed;
}

JsonValue from_word(const Schema::Field& field, const std::string& word) {
  if (!field.is_vector) return item_from_word(field, word);
  if (JsonValue parsed = JsonValue::parse(word, nullptr, false); parsed.is_array()) return parsed;
  JsonValue list = JsonValue::array();
  for (const std::string& item : split(word, ',')) list.push_back(item_from_word(field, item));
  return list;
}

}  // namespace

Result<std::string> message_from_json(const Schema::Table& table, const std::string& json) {
  try {
    return MessageBuilder().root(table, JsonValue::parse(json));
  } catch (const JsonValue::exception& error) {
    const std::string_view cause = error.what();
    return invalid_argument("the request is not JSON:", cause.substr(cause.find(']') + 1));
  }
}

Result<std::string> message_from_words(const Schema::Table& table,
                                       const std::map<std::string, std::string>& words) {
  JsonValue object = JsonValue::object();
  for (const Schema::Field& field : table.fields) {
    if (const auto word = words.find(std::string(field.name)); word != words.end())
      object[word->first] = from_word(field, word->second);
  }
  return MessageBuilder().root(table, object);
}

}  // namespace carhost::carctl
