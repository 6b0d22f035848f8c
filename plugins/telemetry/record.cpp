#include "record.hpp"

namespace carhost::telemetry {
namespace {

Json text_json(const std::string& text) {
  Json quoted(text);
  if (to_text(quoted).find("\\uFFFD") == std::string::npos) return quoted;
  std::string digits;
  for (const char byte : text) digits += hex(static_cast<unsigned char>(byte), 2).substr(2);
  return Json::object({{"hex", digits}});
}

Json field_json(const Field& field) {
  std::vector<Json> items;
  for (const std::int64_t each : field.integers)
    items.push_back(field.kind == Kind::BOOLEAN ? Json(each != 0) : Json(each));
  for (const double each : field.numbers) items.emplace_back(each);
  for (const std::string& each : field.texts) items.push_back(text_json(each));
  return field.is_list || items.empty() ? Json(items) : items[0];
}

}  // namespace

void put(Record& record, Field field) {
  std::erase_if(record.fields, [&](const Field& each) { return each.key == field.key; });
  record.fields.push_back(std::move(field));
}

Json json_of(const Record& record) {
  std::vector<Json::Member> members;
  for (const Field& field : record.fields) members.emplace_back(field.key, field_json(field));
  return Json::object(members);
}

Json json_of(const ScriptError& error) {
  return Json::object({{"type", error.type}, {"message", error.message}, {"stack_trace", error.stack_trace}});
}

}  // namespace carhost::telemetry
