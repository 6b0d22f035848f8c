carhost_add_plugin(passenger SOURCES passenger.cpp LIBRARIES carhost::users TESTS passenger_test.cpp)
if(TARGET passenger-test)
  add_dependencies(passenger-test activity-plugin apps-sim-plugin occupant-zone-plugin package-plugin user-plugin)
endif()
