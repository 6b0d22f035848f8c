# The guides' C and C++ samples, with what they leave out. docs_test.py holds the guides against these, and runs them.
find_package(carhost 0.1 REQUIRED)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
set(CARHOST_PLUGIN_ROOT "${CMAKE_CURRENT_BINARY_DIR}/plugins")
add_compile_options(-O0)

add_executable(my-app app.cpp)
target_link_libraries(my-app PRIVATE carhost::client carhost::vehicle)
add_executable(sample-fragments fragments.cpp)
target_link_libraries(sample-fragments PRIVATE carhost::client carhost::vehicle carhost::buffers)

carhost_add_plugin(sample-doors DESCRIPTOR doors.toml SOURCES doors.cpp SCHEMAS doors.fbs LIBRARIES carhost::vehicle)
carhost_add_plugin(sample-co2 DESCRIPTOR co2.toml SOURCES co2.cpp LIBRARIES carhost::vehicle)
carhost_add_plugin(sample-listener DESCRIPTOR listener.toml SOURCES listener.cpp LIBRARIES carhost::users)
carhost_add_plugin(sample-night DESCRIPTOR night.toml SOURCES night.c)
add_custom_target(samples DEPENDS my-app sample-fragments sample-doors-plugin sample-co2-plugin sample-listener-plugin
                                  sample-night-plugin)
