#include "runtime/schema.hpp"

#include <flatbuffers/reflection_generated.h>

#include <algorithm>
#include <array>

namespace carhost::runtime {
namespace {

constexpr int kMaxNesting = 32;

std::string_view view_of(const flatbuffers::String* text) { return {text->c_str(), text->size()}; }

template <class Declaration>
std::optional<std::string_view> attribute(const Declaration* declaration, std::string_view key) {
  if (declaration->attributes() == nullptr) return std::nullopt;
  for (const reflection::KeyValue* pair : *declaration->attributes()) {
    if (view_of(pair->key()) == key)
      return pair->value() != nullptr ? view_of(pair->value()) : std::string_view();
  }
  return std::nullopt;
}

template <class Declaration>
Schema::Doc doc_of(const Declaration* declaration) {
  Schema::Doc doc;
  if (declaration->documentation() == nullptr) return doc;
  for (const flatbuffers::String* line : *declaration->documentation()) doc.push_back(trim(view_of(line)));
  return doc;
}

Result<Schema::Field> read_field(const reflection::Field* from, const Schema& schema) {
  Schema::Field field{view_of(from->name()), doc_of(from), from->id()};
  field.is_vector = from->type()->base_type() == reflection::Vector;
  const reflection::BaseType base = field.is_vector ? from->type()->element() : from->type()->base_type();
  const auto index = static_cast<std::size_t>(from->type()->index());
  field.default_integer = from->default_integer();
  field.default_real = from->default_real();
  if (base == reflection::Obj && index < schema.tables.size()) {
    field.base = Schema::Base::TABLE;
    field.table = &schema.tables[index];
    field.is_optional = !field.is_vector && attribute(from, "optional").has_value();
  } else if (base == reflection::Int && attribute(from, "fd")) {
    field.base = Schema::Base::FD;
  } else if (base >= reflection::Bool && base <= reflection::String) {
    field.base = static_cast<Schema::Base>(base - reflection::Bool);
    field.is_optional = from->optional() && !field.is_vector && base != reflection::String;
    if (index < schema.enums.size()) field.values = &schema.enums[index];
  } else {
    return invalid_argument("the field '", field.name, "' has a type that carhost does not support");
  }
  return field;
}

Status read_types(const reflection::Schema& from, Schema& schema) {
  for (const reflection::Enum* each : *from.enums()) {
    Schema::Enum& read = schema.enums.emplace_back(Schema::Enum{view_of(each->name()), doc_of(each), {}});
    for (const reflection::EnumVal* value : *each->values())
      read.values.push_back({view_of(value->name()), value->value()});
  }
  schema.tables.resize(from.objects()->size());
  auto table = schema.tables.begin();
  for (const reflection::Object* each : *from.objects()) {
    *table = {view_of(each->name()), doc_of(each), {}};
    if (each->is_struct())
      return invalid_argument("'", table->name, "' is a struct, which carhost does not support");
    for (const reflection::Field* field : *each->fields()) {
      if (!field->deprecated()) table->fields.push_back(CARHOST_TRY(read_field(field, schema)));
    }
    std::sort(table->fields.begin(), table->fields.end(),
              [](const auto& one, const auto& other) { return one.id < other.id; });
    ++table;
  }
  return {};
}

Status read_service(const reflection::Service* service, Schema& schema) {
  schema.name = attribute(service, "interface").value_or("");
  const auto version = Version::parse(attribute(service, "version").value_or(""));
  if (!version || service->calls() == nullptr)
    return invalid_argument("the service lacks its version or its methods");
  schema.version = *version;
  schema.doc = doc_of(service);
  schema.is_internal = is_hal(schema.name) || attribute(service, "internal").has_value();

  const auto table_of = [&](const reflection::Object* object) -> const Schema::Table* {
    for (const Schema::Table& table : schema.tables) {
      if (table.name == view_of(object->name())) return &table;
    }
    return nullptr;
  };
  for (const reflection::RPCCall* call : *service->calls()) {
    Schema::Method method{view_of(call->name()), doc_of(call), table_of(call->request()),
                          table_of(call->response())};
    if (method.request == nullptr || method.reply == nullptr)
      return invalid_argument("'", method.name, "' names an unknown table");
    method.is_stream = attribute(call, "streaming") == "server";
    method.may_merge = attribute(call, "overflow") == "latest";
    method.permission = attribute(call, "permission").value_or("");
    method.is_open = method.permission.empty() && (schema.is_internal || attribute(call, "open").has_value());
    schema.methods.push_back(std::move(method));
  }
  return {};
}

bool verify_table(codec::Reader& reader, const codec::Reader::Open& open, const Schema::Table& table,
                  int depth);

bool verify_item(codec::Reader& reader, std::size_t position, const Schema::Field& field, int depth) {
  if (field.base == Schema::Base::TABLE)
    return verify_table(reader, reader.table_at(position), *field.table, depth + 1);
  if (field.base == Schema::Base::STRING) {
    reader.string_at(position);
  } else if (field.base == Schema::Base::FD) {
    reader.fd_at(position);
  } else {
    const std::size_t size = size_of(field.base);
    reader.load<char>(position + size - 1);
    if (position % size != 0) return false;
  }
  return reader.ok();
}

bool verify_table(codec::Reader& reader, const codec::Reader::Open& open, const Schema::Table& table,
                  int depth) {
  if (depth > kMaxNesting) return false;
  for (const Schema::Field& field : table.fields) {
    const std::size_t position = reader.field(open, field.id);
    if (position == 0) continue;
    const std::size_t size = size_of(field.base);
    codec::Reader::List items =
        field.is_vector ? reader.list_at(position, size) : codec::Reader::List{position, 1};
    // The first of a list of numbers shows their alignment, and the list's bounds are checked already.
    if (field.base < Schema::Base::STRING) items.count = std::min<std::size_t>(items.count, 1);
    for (std::size_t i = 0; i < items.count; ++i) {
      if (!verify_item(reader, items.first + i * size, field, depth)) return false;
    }
  }
  return reader.ok();
}

/// A binary schema also holds the services of the files that it includes.
bool is_included(const reflection::Service* service, const reflection::Schema& schema) {
  if (service->declaration_file() == nullptr || schema.fbs_files() == nullptr) return false;
  for (const reflection::SchemaFile* file : *schema.fbs_files()) {
    if (file->included_filenames() == nullptr) continue;
    for (const flatbuffers::String* name : *file->included_filenames()) {
      if (name->string_view() == service->declaration_file()->string_view()) return true;
    }
  }
  return false;
}

}  // namespace

Result<std::shared_ptr<const Schema>> Schema::parse(std::string bytes, std::string_view interface) {
  const auto schema = std::make_shared<Schema>();
  schema->binary = std::move(bytes);
  const auto* data = reinterpret_cast<const std::uint8_t*>(schema->binary.data());
  flatbuffers::Verifier verifier(data, schema->binary.size());
  if (schema->binary.size() < 16 || !reflection::VerifySchemaBuffer(verifier))
    return invalid_argument("not a binary schema");

  const reflection::Schema& from = *reflection::GetSchema(data);
  CARHOST_TRY(read_types(from, *schema));
  for (std::uint32_t i = 0; from.services() != nullptr && i < from.services()->size(); ++i) {
    const reflection::Service* service = from.services()->Get(i);
    if (interface.empty() ? is_included(service, from) : attribute(service, "interface") != interface)
      continue;
    CARHOST_TRY(read_service(service, *schema));
    return schema;
  }
  return invalid_argument("the schema does not define the interface '", interface, "'");
}

const Schema::Method* Schema::find(std::string_view method) const {
  for (const Method& each : methods) {
    if (each.name == method) return &each;
  }
  return nullptr;
}

std::vector<std::string> Schema::method_names() const {
  std::vector<std::string> names;
  names.reserve(methods.size());
  for (const Method& method : methods) names.emplace_back(method.name);
  return names;
}

std::size_t size_of(Schema::Base base) {
  static constexpr std::array<std::uint8_t, 14> kSizes = {1, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 4, 4, 4};
  return kSizes[static_cast<std::size_t>(base)];
}

bool verify(const Schema::Table& table, Message message) {
  codec::Reader reader(message);
  return verify_table(reader, reader.root(), table, 0);
}

}  // namespace carhost::runtime
