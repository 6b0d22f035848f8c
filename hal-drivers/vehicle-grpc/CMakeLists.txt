if(NOT CARHOST_WITH_GRPC)
  return()
endif()
carhost_add_plugin(vehicle-grpc SOURCES remote.cpp vehicle_grpc.cpp LIBRARIES remote-vehicle
                   TESTS vehicle_grpc_test.cpp)
if(BUILD_TESTING)
  add_dependencies(vehicle-grpc-test vehicle-server-plugin)
endif()
set_property(TARGET vehicle-grpc-plugin PROPERTY CARHOST_FOR_SPEED ON)
