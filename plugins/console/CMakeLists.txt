option(CARHOST_WITH_CONSOLE "Build the web console" ON)
if(NOT CARHOST_WITH_CONSOLE)
  return()
endif()
pkg_check_modules(CARHOST_WEB REQUIRED IMPORTED_TARGET libmicrohttpd nettle)
find_library(CARHOST_WSLAY wslay REQUIRED)

carhost_add_plugin(console
  SOURCES access.cpp console.cpp pages.cpp relay.cpp server.cpp web_socket.cpp
  LIBRARIES carhost::vehicle PkgConfig::CARHOST_WEB "${CARHOST_WSLAY}")

file(GLOB pages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" web/*)
foreach(page IN LISTS pages)
  configure_file("${page}" "${CARHOST_PLUGIN_ROOT}/console/${page}" COPYONLY)
endforeach()
