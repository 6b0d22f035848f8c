#pragma once

#include <carhost/interfaces/telemetry.hpp>
#include <carhost/json.hpp>

namespace carhost::telemetry {

/// These replace a field of the same key.
void put(Record& record, Field field);
inline void put_integer(Record& record, std::string key, std::int64_t value) {
  put(record, {std::move(key), Kind::INTEGER, false, {value}});
}
inline void put_text(Record& record, std::string key, std::string value) {
  put(record, {std::move(key), Kind::TEXT, false, {}, {}, {std::move(value)}});
}

/// A string that is not UTF-8 becomes {"hex": "..."}.
Json json_of(const Record& record);
Json json_of(const ScriptError& error);

}  // namespace carhost::telemetry
