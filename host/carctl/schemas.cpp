#include "carctl/schemas.hpp"

#include "config/files.hpp"
#include "runtime/descriptor.hpp"

#include <carhost/command.hpp>
#include <carhost/file.hpp>
#include <carhost/interfaces/host.hpp>

#include <array>

namespace carhost::carctl {
namespace {

using runtime::Schema;

std::string_view short_name(std::string_view name) { return name.substr(name.rfind('.') + 1); }

/// The types that the methods reach, in the order in which they are met.
struct UsedTypes {
  explicit UsedTypes(const Schema& schema) {
    for (const Schema::Method& method : schema.methods) {
      add(method.request);
      add(method.reply);
    }
  }

  void add(const Schema::Table* table) {
    if (table == nullptr || table->name == Empty::type_name || contains(tables, table)) return;
    tables.push_back(table);
    for (const Schema::Field& field : table->fields) {
      add(field.table);
      if (field.values != nullptr && !contains(enums, field.values)) enums.push_back(field.values);
    }
  }

  std::vector<const Schema::Table*> tables;
  std::vector<const Schema::Enum*> enums;
};

std::string signature_of(const Schema::Method& method) {
  const auto name_or_nothing = [](const Schema::Table* table) {
    return table->name == Empty::type_name ? "" : short_name(table->name);
  };
  std::string text = cat(method.name, '(', name_or_nothing(method.request), ')');
  if (method.is_stream)
    return cat(text, " -> stream of ", short_name(method.reply->name),
               method.may_merge ? ", latest only" : "");
  return name_or_nothing(method.reply).empty() ? text : cat(text, " -> ", short_name(method.reply->name));
}

std::string indented(const Schema::Doc& doc, std::string_view indent) {
  std::string text;
  for (const std::string_view line : doc) text += cat(indent, line, '\n');
  return text;
}

}  // namespace

Result<SchemaPtr> installed_schema(const std::string& interface) {
  if (!runtime::is_plain_name(interface))
    return not_found("'", interface, "' cannot be the name of an interface");
  return Schema::parse(
      CARHOST_TRY(read_file(config::installed_path(cat("share/carhost/interfaces/", interface, ".bfbs")))),
      interface);
}

Result<SchemaPtr> find_schema(Car& car, const std::string& interface) {
  const auto served = car.wait(host::Proxy(car).get_schema({interface}));
  if (served) return Schema::parse({served->bytes.begin(), served->bytes.end()}, interface);
  auto installed = installed_schema(interface);
  return installed ? std::move(installed) : served.error();
}

std::string type_text(const Schema::Field& field) {
  static constexpr std::array kNames = {"bool", "byte",  "ubyte", "short",  "ushort", "int",   "uint",
                                        "long", "ulong", "float", "double", "string", "table", "descriptor"};
  std::string_view name = kNames[static_cast<std::size_t>(field.base)];
  if (field.table != nullptr) name = short_name(field.table->name);
  if (field.values != nullptr) name = short_name(field.values->name);
  return field.is_vector ? cat('[', name, ']') : cat(name, field.is_optional ? "?" : "");
}

std::string describe_text(const Schema& schema) {
  std::string text = cat(schema.name, ' ', schema.version, schema.is_internal ? " (for plugins only)" : "",
                         '\n', indented(schema.doc, "  "));
  for (const Schema::Method& method : schema.methods) {
    text += cat('\n', signature_of(method), '\n', indented(method.doc, "    "));
    if (!method.permission.empty()) text += cat("    Permission: ", method.permission, '\n');
  }
  const UsedTypes used(schema);
  for (const Schema::Table* table : used.tables) {
    std::vector<std::vector<std::string>> rows;
    for (const Schema::Field& field : table->fields)
      rows.push_back({"", std::string(field.name), type_text(field), join(field.doc, " ")});
    text += cat("\ntable ", short_name(table->name), '\n', indented(table->doc, "  "), command::align(rows),
                '\n');
  }
  for (const Schema::Enum* each : used.enums) {
    std::vector<std::string> values;
    for (const Schema::Enum::Value& value : each->values)
      values.push_back(cat(value.name, " = ", value.number));
    text += cat("\nenum ", short_name(each->name), '\n', indented(each->doc, "  "), "  ", join(values), '\n');
  }
  return std::string(trim(text));
}

std::string describe_json(const Schema& schema) {
  std::vector<Json> methods;
  for (const Schema::Method& method : schema.methods) {
    methods.push_back(Json::object({{"name", method.name},
                                    {"stream", method.is_stream},
                                    {"request", short_name(method.request->name)},
                                    {"reply", short_name(method.reply->name)},
                                    {"permission", method.is_open ? Json() : Json(method.permission)},
                                    {"doc", join(method.doc, " ")}}));
  }
  const UsedTypes used(schema);
  std::vector<Json::Member> tables;
  for (const Schema::Table* table : used.tables) {
    std::vector<Json> fields;
    for (const Schema::Field& field : table->fields) {
      fields.push_back(
          Json::object({{"name", field.name}, {"type", type_text(field)}, {"doc", join(field.doc, " ")}}));
    }
    tables.emplace_back(short_name(table->name), fields);
  }
  std::vector<Json::Member> enums;
  for (const Schema::Enum* each : used.enums) {
    std::vector<Json::Member> values;
    for (const Schema::Enum::Value& value : each->values) values.emplace_back(value.name, value.number);
    enums.emplace_back(short_name(each->name), Json::object(values));
  }
  return to_text(Json::object({{"name", schema.name},
                               {"version", to_text(schema.version)},
                               {"internal", schema.is_internal},
                               {"doc", join(schema.doc, " ")},
                               {"methods", methods},
                               {"tables", Json::object(tables)},
                               {"enums", Json::object(enums)}}));
}

}  // namespace carhost::carctl
