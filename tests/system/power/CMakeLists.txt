carhost_add_interfaces(power-probe-interfaces probe/power_probe.fbs)
carhost_add_plugin(power-probe SOURCES probe/probe.cpp DESCRIPTOR probe/plugin.toml INTERFACES power-probe-interfaces
                   LIBRARIES carhost::vehicle OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/plugins/power-probe")

carhost_add_system_test(power power_test.cpp)
target_link_libraries(system-power PRIVATE power-probe-interfaces)
add_dependencies(system-power power-probe-plugin)

# A benchmark, so CTest does not run it.
add_executable(bench-power EXCLUDE_FROM_ALL bench.cpp)
target_link_libraries(bench-power PRIVATE carhost-harness power-probe-interfaces system-sim-interfaces)
set_target_properties(bench-power PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
add_dependencies(bench-power power-probe-plugin)
