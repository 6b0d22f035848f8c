# What the driver vehicle-grpc and the plugin vehicle-server share. Its name keeps it out of the installed libraries.
option(CARHOST_WITH_GRPC "Build vehicle-grpc and vehicle-server, which need gRPC" ON)
if(NOT CARHOST_WITH_GRPC)
  return()
endif()
pkg_check_modules(GRPC IMPORTED_TARGET GLOBAL grpc++ protobuf)
find_program(CARHOST_PROTOC protoc NO_CMAKE_FIND_ROOT_PATH)
if(NOT GRPC_FOUND OR NOT CARHOST_PROTOC)
  message(FATAL_ERROR "Install the packages of packaging/packages/grpc.txt, or configure with -DCARHOST_WITH_GRPC=OFF.")
endif()

set(generated "${CMAKE_CURRENT_BINARY_DIR}/remote_vehicle.pb.cc" "${CMAKE_CURRENT_BINARY_DIR}/remote_vehicle.pb.h")
add_custom_command(OUTPUT ${generated}
  COMMAND "${CARHOST_PROTOC}" "--cpp_out=${CMAKE_CURRENT_BINARY_DIR}" remote_vehicle.proto
  DEPENDS remote_vehicle.proto
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  COMMENT "Generating the messages of the remote vehicle HAL" VERBATIM)

add_library(remote-vehicle STATIC completions.cpp endpoint.cpp wire.cpp ${generated})
target_include_directories(remote-vehicle PUBLIC include)
target_include_directories(remote-vehicle SYSTEM PUBLIC "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(remote-vehicle PUBLIC carhost::vehicle PkgConfig::GRPC Threads::Threads)
