if(NOT BUILD_TESTING)
  return()
endif()
carhost_add_interfaces(probe-interfaces probe.fbs)

# FlatBuffers' own code for the same schema is the reference for the codec.
add_custom_command(OUTPUT reference/probe_generated.h reference/common_generated.h
  COMMAND "${CMAKE_COMMAND}" "-DSCHEMA=${CMAKE_CURRENT_SOURCE_DIR}/probe.fbs" "-DFLATC=${CARHOST_FLATC}"
          "-DSCHEMA_DIR=${CARHOST_SCHEMA_DIR}" -P "${CMAKE_CURRENT_SOURCE_DIR}/reference.cmake"
  DEPENDS probe.fbs reference.cmake VERBATIM)

file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
carhost_add_test(sdk-test SOURCES ${sources} reference/probe_generated.h LIBRARIES probe-interfaces carhost::runtime)
target_include_directories(sdk-test SYSTEM PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/reference")
