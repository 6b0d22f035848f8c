carhost_add_plugin(leaky SOURCES leaky/leaky.cpp DESCRIPTOR leaky/plugin.toml OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/plugins/leaky")
target_compile_options(leaky-code PRIVATE -O0)

add_executable(health-app app.cpp)
target_link_libraries(health-app PRIVATE carhost::client)
target_compile_options(health-app PRIVATE -O0)
set_target_properties(health-app PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

set(sources bugreport_test.cpp telemetry_test.cpp watchdog_test.cpp)
if(CARHOST_WITH_MQTT)
  list(APPEND sources mqtt_test.cpp)
endif()
carhost_add_system_test(health ${sources})
add_dependencies(system-health leaky-plugin health-app)
