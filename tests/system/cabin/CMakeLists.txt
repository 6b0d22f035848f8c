carhost_add_system_test(cabin cluster_test.cpp maps_test.cpp)
target_link_libraries(system-cabin PRIVATE carhost::buffers)
add_dependencies(system-cabin cluster-app navigation-app)

# Benchmarks, so CTest does not run them.
add_executable(bench-cabin EXCLUDE_FROM_ALL maps_bench.cpp)
target_link_libraries(bench-cabin PRIVATE carhost-harness carhost::buffers carhost::vehicle)
target_include_directories(bench-cabin PRIVATE ../../bench)
set_target_properties(bench-cabin PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

if(NOT CARHOST_WITH_GSTREAMER OR NOT TARGET camera-viewer)
  message(STATUS "The camera's system tests are not built: they need GStreamer and SDL2")
  return()
endif()
find_package(PNG REQUIRED)
carhost_add_plugin(laggard SOURCES laggard/laggard.cpp DESCRIPTOR laggard/plugin.toml
                   OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/plugins/laggard")
target_sources(system-cabin PRIVATE camera_test.cpp)
target_link_libraries(system-cabin PRIVATE PNG::PNG)
add_dependencies(system-cabin camera-viewer laggard-plugin)

add_executable(bare-pipeline EXCLUDE_FROM_ALL bare_pipeline.c)
target_link_libraries(bare-pipeline PRIVATE gstreamer-libraries)
set_target_properties(bare-pipeline PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
target_sources(bench-cabin PRIVATE camera_bench.cpp)
add_dependencies(bench-cabin bare-pipeline camera-viewer laggard-plugin)
