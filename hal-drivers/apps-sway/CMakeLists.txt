option(CARHOST_APPS_SWAY "Build the driver for the sway compositor" ON)
if(NOT CARHOST_APPS_SWAY)
  return()
endif()
pkg_check_modules(jsoncpp REQUIRED IMPORTED_TARGET jsoncpp)
pkg_check_modules(cover_libraries REQUIRED IMPORTED_TARGET wayland-client cairo)
find_program(CARHOST_WAYLAND_SCANNER wayland-scanner NO_CMAKE_FIND_ROOT_PATH REQUIRED)
find_file(CARHOST_XDG_SHELL xdg-shell.xml PATHS /usr/share /usr/local/share
          PATH_SUFFIXES wayland-protocols/stable/xdg-shell CMAKE_FIND_ROOT_PATH_BOTH REQUIRED)

carhost_add_plugin(apps-sway SOURCES apps_sway.cpp ipc.cpp launcher.cpp tree.cpp LIBRARIES PkgConfig::jsoncpp
                   TESTS tree_test.cpp)

add_custom_command(OUTPUT xdg-shell.h xdg-shell.c
  COMMAND ${CARHOST_WAYLAND_SCANNER} client-header ${CARHOST_XDG_SHELL} xdg-shell.h
  COMMAND ${CARHOST_WAYLAND_SCANNER} private-code ${CARHOST_XDG_SHELL} xdg-shell.c VERBATIM)
add_executable(carhost-cover cover.c xdg-shell.h xdg-shell.c)
target_include_directories(carhost-cover SYSTEM PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(carhost-cover PRIVATE PkgConfig::cover_libraries)
add_executable(carhost-launch launch.c)
target_compile_definitions(carhost-cover PRIVATE _GNU_SOURCE)
target_compile_definitions(carhost-launch PRIVATE _GNU_SOURCE)
set_target_properties(carhost-cover carhost-launch PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}"
                      UNITY_BUILD OFF)
add_dependencies(apps-sway-plugin carhost-cover carhost-launch)
