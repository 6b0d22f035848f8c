find_package(tomlplusplus REQUIRED)

# What needs no host: the formats and the mapping, shared by the driver, `carctl can` and the benchmark.
file(GLOB formats CONFIGURE_DEPENDS can/*.cpp mapping/*.cpp)
add_library(vehicle-can-formats STATIC ${formats})
target_include_directories(vehicle-can-formats PUBLIC .)
target_link_libraries(vehicle-can-formats PUBLIC carhost::vehicle PRIVATE tomlplusplus::tomlplusplus)

file(GLOB sources CONFIGURE_DEPENDS bus/*.cpp obd/*.cpp)
file(GLOB tests CONFIGURE_DEPENDS tests/*.cpp)
carhost_add_plugin(vehicle-can SOURCES ${sources} channel.cpp vehicle_can.cpp LIBRARIES vehicle-can-formats
                   FILES examples/hyundai-kona.toml TESTS ${tests})
if(BUILD_TESTING)
  add_dependencies(vehicle-can-test bus-health-plugin)
endif()
carhost_add_command(can SOURCES command.cpp LIBRARIES vehicle-can-formats)
set_property(TARGET vehicle-can-plugin PROPERTY CARHOST_FOR_SPEED ON)
