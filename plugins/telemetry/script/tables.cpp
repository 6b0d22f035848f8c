#include "tables.hpp"

#include <algorithm>

namespace carhost::telemetry {
namespace {

constexpr lua_Integer kLongestList = 1000;
constexpr std::size_t kRoomOfField = 64;
constexpr std::size_t kRoomOfItem = 12;

Status take_room(std::size_t& room, std::size_t size) {
  if (size > room) return invalid_argument("the reports and state of one run are too large");
  room -= size;
  return {};
}

/// Adds the value at the top of the stack.
Status add_item(lua_State* lua, Field& field, std::size_t& room) {
  const int type = lua_type(lua, -1);
  if (type != LUA_TBOOLEAN && type != LUA_TNUMBER && type != LUA_TSTRING)
    return invalid_argument("it holds a ", lua_typename(lua, type),
                            "; only booleans, numbers, strings and lists of them can be kept");
  CARHOST_TRY(take_room(room, kRoomOfItem + lua_rawlen(lua, -1)));
  Kind kind = type == LUA_TBOOLEAN ? Kind::BOOLEAN : Kind::TEXT;
  if (type == LUA_TNUMBER)
    kind = lua_isinteger(lua, -1) != 0 && field.kind != Kind::NUMBER ? Kind::INTEGER : Kind::NUMBER;
  if (kind == Kind::NUMBER && field.kind == Kind::INTEGER) {
    for (const std::int64_t each : std::exchange(field.integers, {}))
      field.numbers.push_back(static_cast<double>(each));
  } else if (kind != field.kind && field.integers.size() + field.numbers.size() + field.texts.size() > 0) {
    return invalid_argument("its list mixes types");
  }
  field.kind = kind;
  if (kind == Kind::BOOLEAN) field.integers.push_back(lua_toboolean(lua, -1));
  if (kind == Kind::INTEGER) field.integers.push_back(lua_tointeger(lua, -1));
  if (kind == Kind::NUMBER) field.numbers.push_back(lua_tonumber(lua, -1));
  if (kind == Kind::TEXT) field.texts.push_back(text_at(lua, -1));
  return {};
}

/// Takes the value at the top of the stack.
Status fill_field(lua_State* lua, Field& field, std::size_t& room) {
  field.is_list = lua_istable(lua, -1);
  if (!field.is_list) return add_item(lua, field, room);
  lua_Integer count = 0;
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; lua_pop(lua, 1)) ++count;
  if (count > kLongestList) return invalid_argument("its list has more than ", kLongestList, " items");
  for (lua_Integer i = 1; i <= count; ++i) {
    if (lua_rawgeti(lua, -1, i) == LUA_TNIL) return invalid_argument("it is a table that is not a list");
    CARHOST_TRY(add_item(lua, field, room));
    lua_pop(lua, 1);
  }
  return {};
}

void push_item(lua_State* lua, const Field& field, std::size_t index) {
  if (field.kind == Kind::BOOLEAN) lua_pushboolean(lua, field.integers.at(index) != 0 ? 1 : 0);
  if (field.kind == Kind::INTEGER) lua_pushinteger(lua, field.integers.at(index));
  if (field.kind == Kind::NUMBER) lua_pushnumber(lua, field.numbers.at(index));
  if (field.kind == Kind::TEXT) lua_pushlstring(lua, field.texts.at(index).data(), field.texts[index].size());
}

}  // namespace

std::string text_at(lua_State* lua, int index) {
  std::size_t size = 0;
  const char* text = lua_tolstring(lua, index, &size);
  return text != nullptr ? std::string(text, size) : "";
}

void push_record(lua_State* lua, const Record& record) {
  lua_newtable(lua);
  for (const Field& field : record.fields) {
    lua_pushlstring(lua, field.key.data(), field.key.size());
    if (field.is_list) {
      lua_newtable(lua);
      for (std::size_t i = 0; i < field.integers.size() + field.numbers.size() + field.texts.size(); ++i) {
        push_item(lua, field, i);
        lua_rawseti(lua, -2, static_cast<lua_Integer>(i) + 1);
      }
    } else {
      push_item(lua, field, 0);
    }
    lua_rawset(lua, -3);
  }
}

Result<Record> read_record(lua_State* lua, int index, std::size_t& room) {
  Record record;
  CARHOST_TRY(take_room(room, 4 * kRoomOfField));
  for (lua_pushnil(lua); lua_next(lua, index) != 0; lua_pop(lua, 1)) {
    if (lua_isstring(lua, -2) == 0) return invalid_argument("a key is a ", luaL_typename(lua, -2));
    // From a copy, since lua_next needs a numeric key as it was.
    lua_pushvalue(lua, -2);
    Field& field = record.fields.emplace_back(Field{text_at(lua, -1)});
    lua_pop(lua, 1);
    CARHOST_TRY(take_room(room, kRoomOfField + field.key.size()));
    if (const Status filled = fill_field(lua, field, room); !filled)
      return filled.error().within(cat("'", field.key, "'"));
  }
  std::sort(record.fields.begin(), record.fields.end(),
            [](const Field& left, const Field& right) { return left.key < right.key; });
  return record;
}

}  // namespace carhost::telemetry
