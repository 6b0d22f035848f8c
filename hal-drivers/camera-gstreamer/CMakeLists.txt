# Not through GStreamer's own pkg-config files: on Debian they break when LLVM's libunwind stands in for GNU's.
pkg_check_modules(GOBJECT gobject-2.0)
find_path(GSTREAMER_INCLUDE_DIR gst/app/gstappsink.h PATH_SUFFIXES gstreamer-1.0)
set(found OFF)
if(GOBJECT_FOUND AND GSTREAMER_INCLUDE_DIR)
  set(found ON)
endif()
option(CARHOST_WITH_GSTREAMER "Build the GStreamer camera driver" ${found})
if(NOT CARHOST_WITH_GSTREAMER)
  return()
endif()
if(NOT found)
  message(FATAL_ERROR "CARHOST_WITH_GSTREAMER needs the package libgstreamer-plugins-base1.0-dev.")
endif()

add_library(gstreamer-libraries INTERFACE)
target_include_directories(gstreamer-libraries SYSTEM INTERFACE "${GSTREAMER_INCLUDE_DIR}" ${GOBJECT_INCLUDE_DIRS})
target_link_libraries(gstreamer-libraries INTERFACE ${GOBJECT_LINK_LIBRARIES})
foreach(name gstapp gstvideo gstreamer)
  find_library(GSTREAMER_${name}_LIBRARY ${name}-1.0 REQUIRED)
  target_link_libraries(gstreamer-libraries INTERFACE "${GSTREAMER_${name}_LIBRARY}")
endforeach()

carhost_add_plugin(camera-gstreamer
  SOURCES camera_gstreamer.cpp pipeline.cpp source.cpp
  LIBRARIES carhost::buffers gstreamer-libraries)
set_property(TARGET camera-gstreamer-plugin PROPERTY CARHOST_FOR_SPEED ON)
