if(NOT CARHOST_WITH_GRPC)
  return()
endif()
carhost_add_plugin(vehicle-server SOURCES exposure.cpp feed.cpp server.cpp vehicle_server.cpp
                   LIBRARIES remote-vehicle)
