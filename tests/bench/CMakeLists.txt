pkg_check_modules(CARHOST_BENCH_SDBUS IMPORTED_TARGET libsystemd)
if(NOT CARHOST_BENCH_SDBUS_FOUND)
  message(STATUS "carhost-bench is left out: it needs libsystemd-dev for its D-Bus peer")
  return()
endif()

set(parts "${CMAKE_CURRENT_BINARY_DIR}/parts")
carhost_add_plugin(vehicle-bench SOURCES driver/driver.cpp LIBRARIES carhost::vehicle DESCRIPTOR driver/plugin.toml
                   OUTPUT "${parts}/vehicle-bench")
carhost_add_plugin(filler SOURCES filler/filler.cpp DESCRIPTOR filler/plugin.toml OUTPUT "${parts}/filler")
add_executable(carhost-bench-loader loader.c)
target_link_libraries(carhost-bench-loader PRIVATE ${CMAKE_DL_LIBS})
add_library(carhost-bench-allocations MODULE allocations.c)
add_library(carhost-bench-leaping-clock MODULE leaping_clock.c)
set_target_properties(carhost-bench-loader carhost-bench-allocations carhost-bench-leaping-clock PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY "${parts}" LIBRARY_OUTPUT_DIRECTORY "${parts}")

add_executable(carhost-bench carhost_contender.cpp dbus_contender.cpp host_process.cpp live_change.cpp main.cpp
               process.cpp scale.cpp socket_contender.cpp start.cpp traffic.cpp health.cpp)
target_link_libraries(carhost-bench PRIVATE carhost::command carhost::vehicle PkgConfig::CARHOST_BENCH_SDBUS)
target_compile_definitions(carhost-bench PRIVATE
  CARHOST_BENCH_HOST="$<TARGET_FILE:carhostd>" CARHOST_BENCH_PARTS="${parts}" CARHOST_BENCH_PLUGINS="${CARHOST_PLUGIN_ROOT}"
  CARHOST_BENCH_MANIFEST="${PROJECT_SOURCE_DIR}/manifests/simulated.toml" CARHOST_BENCH_BUILD_TYPE="$<CONFIG>")
add_dependencies(carhost-bench carhostd carhost-bench-loader carhost-bench-allocations vehicle-bench-plugin filler-plugin
                 carhost-bench-leaping-clock vehicle-plugin property-plugin)
