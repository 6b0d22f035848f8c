pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)

carhost_add_plugin(bugreport
  SOURCES bugreport.cpp collector.cpp host_parts.cpp report.cpp
  SCHEMAS archive.fbs
  LIBRARIES carhost::process
  TESTS bugreport_test.cpp)

add_executable(carhost-zip zip.cpp)
target_link_libraries(carhost-zip PRIVATE carhost::plugin bugreport-interfaces PkgConfig::LIBZIP)
set_target_properties(carhost-zip PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}")
add_dependencies(bugreport-code carhost-zip)

carhost_add_command(bugreport SOURCES command.cpp)
