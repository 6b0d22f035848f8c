# What `carctl plugin check` runs for a vehicle driver.
add_library(conformance-rules OBJECT vehicle_configs.cpp vehicle_behaviour.cpp)
target_link_libraries(conformance-rules PUBLIC carhost::vehicle)

add_executable(conformance-hal.vehicle main.cpp real_loop.cpp)
target_link_libraries(conformance-hal.vehicle PRIVATE conformance-rules carhost::runtime Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(conformance-hal.vehicle PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}")

if(BUILD_TESTING)
  carhost_add_test(conformance-test SOURCES conformance_test.cpp LIBRARIES conformance-rules)
endif()
