carhost_add_plugin(vms
  SOURCES availability.cpp broker.cpp messages.cpp session.cpp tally.cpp vehicle_client.cpp vms.cpp
  SCHEMAS vms_handover.fbs
  LIBRARIES carhost::buffers carhost::vehicle
  TESTS tests/broker_test.cpp tests/vehicle_test.cpp)
if(TARGET vms-test)
  add_dependencies(vms-test stats-plugin)
endif()
set_property(TARGET vms-plugin PROPERTY CARHOST_FOR_SPEED ON)
