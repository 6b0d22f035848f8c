#include "interpreter.hpp"

#include "tables.hpp"

#include <cstdlib>

namespace carhost::telemetry {
namespace {

constexpr std::size_t kRoomForOutcome = std::size_t{128} << 10;
constexpr std::size_t kMostLogLines = 20;
constexpr std::size_t kLongestText = 2048;

// Lua does not verify binary chunks, so a crafted one could take over the process.
constexpr const char* kPrelude = R"(
  local compile = load
  function load(chunk, name, _, ...) return compile(chunk, name, "t", ...) end
  dofile, loadfile, string.dump = nil
  os = { clock = os.clock, difftime = os.difftime, time = os.time }
  print = log
)";

struct Run {
  const Job& job;
  Outcome outcome = {};
  std::size_t allocated = 0;
  std::size_t room = kRoomForOutcome;
  std::string stack_trace = {};

  static Run& of(lua_State* lua) {
    void* run = nullptr;
    lua_getallocf(lua, &run);
    return *static_cast<Run*>(run);
  }

  /// The config has ended, so what the script does from now on does not count.
  bool is_over() const { return outcome.finished || outcome.error; }
  void fail(ErrorType type, const std::string& message) {
    if (!is_over())
      outcome.error = {type, message.substr(0, kLongestText), stack_trace.substr(0, kLongestText)};
  }
};

void* allocate(void* data, void* block, std::size_t old_size, std::size_t new_size) {
  Run& run = *static_cast<Run*>(data);
  const std::size_t others = run.allocated - (block != nullptr ? old_size : 0);
  if (new_size > run.job.memory_limit - others) return nullptr;
  void* resized = nullptr;
  if (new_size == 0) {
    std::free(block);
  } else {
    resized = std::realloc(block, new_size);
  }
  if (resized != nullptr || new_size == 0) run.allocated = others + new_size;
  return resized;
}

/// The arguments as records; none after a fault, or if the run is over.
std::vector<Record> table_arguments(lua_State* lua, const char* callback, int most) {
  Run& run = Run::of(lua);
  const int count = lua_gettop(lua);
  if (count < 1 || count > most || !lua_istable(lua, 1) || !lua_istable(lua, count))
    run.fail(ErrorType::LUA_SCRIPT_ERROR,
             cat(callback, " takes ", most == 1 ? "one table" : "one or two tables"));
  std::vector<Record> records;
  for (int index = 1; index <= count && !run.is_over(); ++index) {
    Result<Record> record = read_record(lua, index, run.room);
    if (!record) run.fail(ErrorType::LUA_SCRIPT_ERROR, cat(callback, ": ", record.error()));
    if (record) records.push_back(std::move(*record));
  }
  if (run.is_over()) records.clear();
  return records;
}

int on_success(lua_State* lua) {
  for (Record& state : table_arguments(lua, "on_success", 1)) Run::of(lua).outcome.state = std::move(state);
  return 0;
}

int on_metrics_report(lua_State* lua) {
  std::vector<Record> records = table_arguments(lua, "on_metrics_report", 2);
  if (!records.empty()) Run::of(lua).outcome.reports.push_back(std::move(records[0]));
  if (records.size() == 2) Run::of(lua).outcome.state = std::move(records[1]);
  return 0;
}

int on_script_finished(lua_State* lua) {
  for (Record& report : table_arguments(lua, "on_script_finished", 1)) {
    Run::of(lua).outcome.reports.push_back(std::move(report));
    Run::of(lua).outcome.finished = true;
  }
  return 0;
}

int on_error(lua_State* lua) {
  const bool is_one_text = lua_gettop(lua) == 1 && lua_isstring(lua, 1) != 0;
  Run::of(lua).fail(ErrorType::LUA_SCRIPT_ERROR, is_one_text ? text_at(lua, 1) : "on_error takes one string");
  return 0;
}

int write_log(lua_State* lua) {
  std::vector<std::string>& lines = Run::of(lua).outcome.log;
  for (int index = 1; index <= lua_gettop(lua) && lines.size() < kMostLogLines; ++index)
    lines.push_back(text_at(lua, index).substr(0, kLongestText));
  return 0;
}

int note_stack(lua_State* lua) {
  luaL_traceback(lua, lua, nullptr, 1);
  Run::of(lua).stack_trace = text_at(lua, -1);
  lua_settop(lua, 1);
  return 1;
}

void prepare(lua_State* lua) {
  for (const luaL_Reg& library : {luaL_Reg{LUA_GNAME, luaopen_base},
                                  {LUA_COLIBNAME, luaopen_coroutine},
                                  {LUA_MATHLIBNAME, luaopen_math},
                                  {LUA_OSLIBNAME, luaopen_os},
                                  {LUA_STRLIBNAME, luaopen_string},
                                  {LUA_TABLIBNAME, luaopen_table},
                                  {LUA_UTF8LIBNAME, luaopen_utf8}}) {
    luaL_requiref(lua, library.name, library.func, 1);
    lua_pop(lua, 1);
  }
  lua_register(lua, "on_success", on_success);
  lua_register(lua, "on_metrics_report", on_metrics_report);
  lua_register(lua, "on_script_finished", on_script_finished);
  lua_register(lua, "on_error", on_error);
  lua_register(lua, "log", write_log);
  if (luaL_dostring(lua, kPrelude)) lua_error(lua);
}

int call_handler(lua_State* lua) {
  const Job& job = Run::of(lua).job;
  prepare(lua);
  if (luaL_loadbufferx(lua, job.script.data(), job.script.size(), cat('=', job.name).c_str(), "t") != LUA_OK)
    return lua_error(lua);
  lua_call(lua, 0, 0);
  if (lua_getglobal(lua, job.handler.c_str()) != LUA_TFUNCTION)
    return luaL_error(lua, "the script has no function '%s'", job.handler.c_str());
  if (job.is_list) lua_newtable(lua);
  lua_Integer index = 0;
  for (const Record& record : job.data) {
    push_record(lua, record);
    if (job.is_list) lua_rawseti(lua, -2, ++index);
  }
  push_record(lua, job.state);
  lua_call(lua, 2, 0);
  return 0;
}

}  // namespace

Outcome interpret(const Job& job) {
  Run run{job};
  lua_State* lua = lua_newstate(allocate, &run);
  if (lua == nullptr) return {.error = ScriptError{ErrorType::SCRIPT_EXECUTOR_ERROR, "Lua cannot start"}};
  lua_pushcfunction(lua, note_stack);
  lua_pushcfunction(lua, call_handler);
  if (lua_pcall(lua, 0, 0, 1) != LUA_OK) {
    run.fail(ErrorType::LUA_RUNTIME_ERROR, lua_type(lua, -1) == LUA_TSTRING
                                               ? text_at(lua, -1)
                                               : cat("the error is a ", luaL_typename(lua, -1)));
  }
  lua_close(lua);
  return std::move(run.outcome);
}

}  // namespace carhost::telemetry
