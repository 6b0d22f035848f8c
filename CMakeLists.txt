cmake_minimum_required(VERSION 3.25)
project(carhost VERSION 0.1.0 LANGUAGES C CXX)

option(BUILD_TESTING "Build the tests" ON)
enable_testing()
include(cmake/Toolchain.cmake)

# The build tree mirrors the installed one.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CARHOST_PLUGIN_ROOT "${PROJECT_BINARY_DIR}/lib/carhost/plugins")
set(CARHOST_COMMAND_ROOT "${PROJECT_BINARY_DIR}/libexec/carhost")

# Adds every folder that matches and has a CMakeLists.txt, so that a new plugin changes no other file.
function(carhost_add_folders pattern)
  file(GLOB lists CONFIGURE_DEPENDS "${pattern}/CMakeLists.txt")
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    add_subdirectory("${folder}")
  endforeach()
endfunction()

add_subdirectory(sdk)
carhost_add_folders(host)
carhost_add_folders(plugins/*)
carhost_add_folders(hal-drivers/*)
carhost_optimise_plugins_for_size()
carhost_add_folders(tests)
include(cmake/Install.cmake)
