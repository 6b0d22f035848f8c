#include "carctl/schemas.hpp"

#include <carhost/command.hpp>

namespace carhost::carctl {
namespace {

using runtime::Schema;

/// Shows a verified message as JSON and as text.
class MessageShower {
 public:
  explicit MessageShower(Message message) : message_(message), reader_(message) {}

  Shown root(const Schema::Table& table, bool on_one_line) {
    Shown shown = show_table(table, reader_.root());
    reader_ = codec::Reader(message_);  // its budget is for one walk
    const codec::Reader::Open open = reader_.root();
    if (table.fields.size() == 1 && (!table.fields[0].is_vector || table.fields[0].table == nullptr)) {
      shown.text = show_field(table.fields[0], open).text;
    } else if (!on_one_line) {
      shown.text = as_lines(table, open);
    }
    return shown;
  }

 private:
  template <class T>
  Shown show_number(const Schema::Field& field, std::size_t position) {
    const T fallback = std::is_floating_point_v<T> ? static_cast<T>(field.default_real)
                                                   : static_cast<T>(field.default_integer);
    const T number = position == 0 ? fallback : reader_.load<T>(position);
    for (std::size_t i = 0; field.values != nullptr && i < field.values->values.size(); ++i) {
      const Schema::Enum::Value& value = field.values->values[i];
      if (static_cast<T>(value.number) == number) return {to_text(Json(value.name)), std::string(value.name)};
    }
    return {to_text(Json(number)), cat(number)};
  }

  Shown show_item(const Schema::Field& field, std::size_t position) {
    using Base = Schema::Base;
    if (position == 0 && (field.is_optional || field.base == Base::FD)) return {"null", "-"};
    switch (field.base) {
      case Base::BOOL:
        return show_number<bool>(field, position);
      case Base::INT8:
        return show_number<std::int8_t>(field, position);
      case Base::UINT8:
        return show_number<std::uint8_t>(field, position);
      case Base::INT16:
        return show_number<std::int16_t>(field, position);
      case Base::UINT16:
        return show_number<std::uint16_t>(field, position);
      case Base::INT32:
        return show_number<std::int32_t>(field, position);
      case Base::UINT32:
        return show_number<std::uint32_t>(field, position);
      case Base::INT64:
        return show_number<std::int64_t>(field, position);
      case Base::UINT64:
        return show_number<std::uint64_t>(field, position);
      case Base::FLOAT:
        return show_number<float>(field, position);
      case Base::DOUBLE:
        return show_number<double>(field, position);
      case Base::FD:
        return {"\"descriptor\"", "(a descriptor)"};
      case Base::TABLE: {
        const Shown inner =
            show_table(*field.table, position == 0 ? codec::Reader::Open() : reader_.table_at(position));
        return {inner.json, cat('{', inner.text, '}')};
      }
      case Base::STRING:
        break;
    }
    const std::string_view text = position == 0 ? "" : reader_.string_at(position);
    return {to_text(Json(text)), std::string(text)};
  }

  std::vector<std::size_t> item_positions(const Schema::Field& field, const codec::Reader::Open& open) {
    const std::size_t position = reader_.field(open, field.id);
    const std::size_t size = runtime::size_of(field.base);
    const codec::Reader::List list = position == 0 ? codec::Reader::List() : reader_.list_at(position, size);
    std::vector<std::size_t> positions(list.count);
    for (std::size_t i = 0; i < list.count; ++i) positions[i] = list.first + i * size;
    return positions;
  }

  Shown show_field(const Schema::Field& field, const codec::Reader::Open& open) {
    if (!field.is_vector) return show_item(field, reader_.field(open, field.id));
    std::vector<std::string> jsons;
    std::vector<std::string> texts;
    for (const std::size_t position : item_positions(field, open)) {
      Shown item = show_item(field, position);
      jsons.push_back(std::move(item.json));
      texts.push_back(std::move(item.text));
    }
    return {cat('[', join(jsons, ","), ']'), cat('[', join(texts), ']')};
  }

  Shown show_table(const Schema::Table& table, const codec::Reader::Open& open) {
    std::vector<Json::Member> members;
    std::vector<std::string> texts;
    for (const Schema::Field& field : table.fields) {
      Shown shown = show_field(field, open);
      members.emplace_back(field.name, Json::verbatim(std::move(shown.json)));
      texts.push_back(cat(field.name, '=', shown.text));
    }
    return {to_text(Json::object(members)), join(texts, " ")};
  }

  /// A line for each field, and then each list of tables in columns.
  std::string as_lines(const Schema::Table& table, const codec::Reader::Open& open) {
    std::vector<std::vector<std::string>> plain;
    std::vector<std::string> blocks;
    for (const Schema::Field& field : table.fields) {
      if (field.is_vector && field.table != nullptr) {
        blocks.push_back(cat(table.fields.size() > 1 ? cat(field.name, ":\n") : "", as_columns(field, open)));
      } else {
        plain.push_back({std::string(field.name), show_field(field, open).text});
      }
    }
    if (!plain.empty()) blocks.insert(blocks.begin(), command::align(plain));
    return join(blocks, "\n\n");
  }

  std::string as_columns(const Schema::Field& list, const codec::Reader::Open& open) {
    std::vector<std::vector<std::string>> rows(1);
    for (const Schema::Field& column : list.table->fields) rows[0].push_back(to_upper(column.name));
    for (const std::size_t position : item_positions(list, open)) {
      const codec::Reader::Open item = reader_.table_at(position);
      rows.emplace_back();
      for (const Schema::Field& column : list.table->fields)
        rows.back().push_back(show_field(column, item).text);
    }
    return command::align(rows);
  }

  Message message_;
  codec::Reader reader_;
};

}  // namespace

Result<Shown> show_message(const Schema::Table& table, Message message, bool on_one_line) {
  if (!runtime::verify(table, message)) return codec::malformed(table.name);
  return MessageShower(message).root(table, on_one_line);
}

}  // namespace carhost::carctl
