# Lua built as C++ raises its errors as exceptions, which run destructors.
pkg_check_modules(LUA REQUIRED IMPORTED_TARGET lua5.4-c++)
pkg_check_modules(SECCOMP REQUIRED IMPORTED_TARGET libseccomp)

add_library(telemetry-records STATIC record.cpp)
target_link_libraries(telemetry-records PUBLIC carhost::plugin)

carhost_add_plugin(telemetry
  SOURCES config.cpp engine.cpp executor.cpp feeds.cpp shelf.cpp task_queue.cpp telemetry.cpp uploader.cpp
  SCHEMAS telemetry_inner.fbs
  LIBRARIES carhost::process carhost::procfs carhost::vehicle telemetry-records
  FILES examples/average_speed.lua
  TESTS tests/configs_test.cpp tests/scripts_test.cpp tests/upload_test.cpp)
if(TARGET telemetry-test)
  add_dependencies(telemetry-test power-plugin)
endif()

add_executable(carhost-script script/interpreter.cpp script/main.cpp script/tables.cpp)
target_link_libraries(carhost-script PRIVATE carhost::plugin telemetry-interfaces PkgConfig::LUA PkgConfig::SECCOMP)
set_target_properties(carhost-script PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}")
add_dependencies(telemetry-code carhost-script)

carhost_add_command(telemetry SOURCES command.cpp LIBRARIES carhost::vehicle telemetry-records)
