// Messages of interfaces that carctl was built without.
#pragma once

#include "runtime/schema.hpp"

#include <carhost/client.hpp>

namespace carhost::carctl {

using SchemaPtr = std::shared_ptr<const runtime::Schema>;

/// One of the SDK's own.
Result<SchemaPtr> installed_schema(const std::string& interface);
/// The running provider's. Where the host has none, the SDK's, so that a call can still be made and refused.
Result<SchemaPtr> find_schema(Car& car, const std::string& interface);

/// An interface's methods and types, for people and as JSON.
std::string describe_text(const runtime::Schema& schema);
std::string describe_json(const runtime::Schema& schema);
/// As a schema would write it, without the namespace.
std::string type_text(const runtime::Schema::Field& field);

/// Errors name the field.
Result<std::string> message_from_json(const runtime::Schema::Table& table, const std::string& json);
/// From the words of a command line, by field: text as it is, anything else as JSON or a name, lists also
/// with commas.
Result<std::string> message_from_words(const runtime::Schema::Table& table,
                                       const std::map<std::string, std::string>& words);

struct Shown {
  std::string json;
  std::string text;
};
/// `on_one_line` is for events.
Result<Shown> show_message(const runtime::Schema::Table& table, Message message, bool on_one_line);

}  // namespace carhost::carctl
