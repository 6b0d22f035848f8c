// Between records and Lua tables.
#pragma once

#include <carhost/interfaces/telemetry.hpp>

#include <lua.hpp>

namespace carhost::telemetry {

void push_record(lua_State* lua, const Record& record);

/// The table at a positive index, sorted by key. Its size is taken from `room`, and must fit.
Result<Record> read_record(lua_State* lua, int index, std::size_t& room);

/// A string or number, or else empty. It converts the value in place.
std::string text_at(lua_State* lua, int index);

}  // namespace carhost::telemetry
