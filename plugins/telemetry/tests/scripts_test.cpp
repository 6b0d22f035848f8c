#include "support.hpp"

#include <carhost/file.hpp>
#include <carhost/procfs.hpp>

#include <unistd.h>

namespace {

/// The /proc/PID/status of the test's own script process, once it is confined and has that state.
std::string await_interpreter(testing::Rig& rig, const std::string& state) {
  std::string status;
  REQUIRE(rig.await_io([&] {
    for (const procfs::ProcessInfo& each : procfs::read_processes()) {
      if (each.parent == ::getpid() && each.name == "carhost-script" && !each.has_exited)
        status = read_file(cat("/proc/", each.pid, "/status")).value_or("");
    }
    return procfs::value_of(status, "Seccomp:") == "2" &&
           procfs::value_of(status, "State:").starts_with(state);
  }));
  return status;
}

}  // namespace

TEST_CASE_METHOD(Scripts, "what fetch gives follows from the callbacks", "[native]") {
  SECTION("none") { CHECK(run("") == Results{FetchStatus::PENDING}); }
  SECTION("on_success") { CHECK(run("on_success({})") == Results{FetchStatus::INTERIM_RESULTS}); }
  SECTION("on_script_finished") {
    const Results results = run("on_script_finished({ a = 1 }) on_metrics_report({ late = true })");
    CHECK(results.status == FetchStatus::FINISHED);
    CHECK(json_of_own(results.reports) == R"({"a":1})");
    CHECK(fetch().status == FetchStatus::DOES_NOT_EXIST);
  }
  SECTION("on_metrics_report, then on_error") {
    const Results results = run("on_metrics_report({ a = 1 }, {}) on_error('enough')");
    CHECK(results.status == FetchStatus::PENDING);
    CHECK(results.reports.size() == 1);
    CHECK(fetch() ==
          Results{FetchStatus::RUNTIME_ERROR, {}, ScriptError{ErrorType::LUA_SCRIPT_ERROR, "enough"}});
    CHECK(fetch().status == FetchStatus::DOES_NOT_EXIST);
  }
}

TEST_CASE_METHOD(Scripts, "every kind of value comes back from the saved state, also after a restart",
                 "[native]") {
  run("if state.i then on_metrics_report(state) else on_success({ b = true, i = math.maxinteger, n = 0.25, "
      "s = 'a\\0b', [7] = {}, bs = { false }, is = { 1, 2 }, ns = { 1, 1.5, 2 }, ss = { '' } }) end");
  CHECK_FALSE(rig.stored().contains("progress/job"));
  SECTION("in order") {}
  SECTION("by a crash, once the state's time was up") {
    rig.advance(10min);
    rig.crash();
  }
  REQUIRE(rig.start());
  for (int i = 0; i < 2; ++i) {
    REQUIRE(push());
    drain();
    CHECK(json_of_own(fetch().reports) ==
          R"({"7":[],"b":true,"bs":[false],"i":9223372036854775807,"is":[1,2],)"
          R"("n":0.25,"ns":[1,1.5,2],"s":"a\u0000b","ss":[""]})");
  }
}

TEST_CASE_METHOD(Scripts, "a faulty script ends its config with an error", "[native]") {
  constexpr ErrorType kRuntime = ErrorType::LUA_RUNTIME_ERROR;
  constexpr ErrorType kScript = ErrorType::LUA_SCRIPT_ERROR;
  const auto [body, type, message] = GENERATE_COPY(table<std::string, ErrorType, std::string>({
      {"if", kRuntime, "job:3: unexpected symbol"},
      {"end f = nil do", kRuntime, "no function 'f'"},
      {"error({})", kRuntime, "the error is a table"},
      {"local t = {} for i = 1, math.huge do t[i] = i end", kRuntime, "not enough memory"},
      {"io.open('notes.txt')", kRuntime, "job:2: attempt to index a nil value (global 'io')"},
      {"dofile('more.lua')", kRuntime, "global 'dofile'"},
      {"require('socket')", kRuntime, "global 'require'"},
      {"os.execute('true')", kRuntime, "field 'execute'"},
      {"assert(load('\\27Lua', 'chunk', 'b'))", kRuntime, "attempt to load a binary chunk"},
      {"on_success(1)", kScript, "on_success takes one table"},
      {"on_metrics_report({}, {}, {})", kScript, "takes one or two tables"},
      {"on_success({ a = { b = 1 } })", kScript, "'a': it is a table that is not a list"},
      {"on_success({ a = { 1, 'x' } })", kScript, "mixes types"},
      {"on_success({ a = f })", kScript, "it holds a function"},
      {"on_success({ a = { string.byte(('x'):rep(1001), 1, -1) } })", kScript, "more than 1000 items"},
      {"on_success({ a = ('x'):rep(200000) })", kScript, "too large"},
  }));
  const ScriptError error = run(body).error.value();
  CHECK(error.type == type);
  CHECK_THAT(error.message, Contains(message));
  if (body.starts_with("io.")) CHECK_THAT(error.stack_trace, Contains("job:2: in function 'f'"));
  CHECK(overview().configs.empty());
}

TEST_CASE_METHOD(Scripts, "a script that loops is stopped, and the others run by priority and then by age",
                 "[native]") {
  run("on_metrics_report({ text = data['ct.content'] })");
  REQUIRE(rig.wait(service.add({"job",
                                2,
                                "function f(data) on_metrics_report({ text = data['ct.content'] }) end",
                                {of_pushed(1, "f", 50), of_pushed(2, "f", 3)}})));
  add("while true do pcall(function() while true do end end) end", of_pushed(3), 1, "loop");
  REQUIRE(push("", 3));
  CHECK(procfs::value_of(await_interpreter(rig, "R"), "NoNewPrivs:") == "1");
  for (const auto& [text, id] : {std::pair("a", 1), {"b", 2}, {"c", 1}, {"d", 2}}) REQUIRE(push(text, id));
  rig.advance(30s);
  drain();
  CHECK(fetch("loop").error ==
        ScriptError{ErrorType::SCRIPT_EXECUTOR_ERROR, "the handler ran for more than 30000 ms"});
  CHECK(json_of_own(fetch().reports) == R"({"text":"b"} {"text":"d"} {"text":"a"} {"text":"c"})");
}

TEST_CASE_METHOD(Scripts, "while a script is stuck, what waits for it is bounded", "[native]") {
  run("if data['ct.content'] ~= '' then while true do end end");
  add("", of_memory(0, ""), 1, "memory");
  Status pushed;
  for (int i = 0; i < 1000 && pushed; ++i) pushed = push(std::string(i == 0 ? 1 : 10000, 'x'));
  CHECK(pushed.code() == Code::TRY_AGAIN);
  REQUIRE(rig.wait(service.remove({"job"})));
  rig.advance(70s);
  // The first snapshot, two that waited, and none in the minute for which the next was put off.
  CHECK(fetch("memory").reports.size() == 3);
  CHECK(fetch().status == FetchStatus::DOES_NOT_EXIST);
}

TEST_CASE_METHOD(Scripts, "events come in batches of 100 ms", "[native]") {
  car.publish(vehicle::prop::GEAR_SELECTION, vehicle::VehicleGear::GEAR_PARK);
  run("");
  add("on_metrics_report({ events = #data, last = data[#data]['vp.intVal'] })",
      of_property(vehicle::prop::GEAR_SELECTION), 2);
  rig.advance(99ms);
  car.publish(vehicle::prop::GEAR_SELECTION, vehicle::VehicleGear::GEAR_DRIVE);
  rig.advance(1ms);
  drain();
  CHECK(json_of_own(fetch().reports) == R"({"events":2,"last":8})");
}

TEST_CASE_METHOD(Scripts, "memory snapshots carry the session, and end their config", "[native]") {
  start_power();
  Subscriber subscriber = of_memory(3);
  subscriber.programs = {"telemetry-test"};
  add("on_metrics_report({ at = data['session.sessionId'] .. '/' .. data['session.sessionState'], "
      "real = data['mem.meminfo']:find('MemTotal') ~= nil and data['mem.telemetry-test.pss_kib'] > 0 })",
      subscriber);
  drain();
  request(1, 3);
  rig.advance(5s);
  drain();
  request(2);
  request(0);
  rig.advance(5s);
  drain();
  CHECK(json_of_own(fetch().reports) ==
        R"({"at":"1/2","real":true} {"at":"1/1","real":true} {"at":"2/2","real":true})");
  CHECK(fetch().status == FetchStatus::DOES_NOT_EXIST);
}

TEST_CASE_METHOD(Scripts, "an interpreter that cannot start is not the script's fault") {
  REQUIRE(rig.start("script_program = '/bin/false'"));
  add("");
  REQUIRE(push());
  REQUIRE(rig.await_io(
      [&] { return rig.log().find("cannot run scripts: /bin/false: exit status 1") != std::string::npos; }));
  CHECK(fetch().status == FetchStatus::PENDING);
}
