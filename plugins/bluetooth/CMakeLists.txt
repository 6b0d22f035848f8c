carhost_add_plugin(bluetooth SOURCES bluetooth.cpp inhibits.cpp LIBRARIES carhost::users carhost::vehicle
                   TESTS bluetooth_test.cpp)
if(TARGET bluetooth-test)
  target_link_libraries(bluetooth-test PRIVATE bluetooth-sim-interfaces)
  add_dependencies(bluetooth-test bluetooth-sim-plugin)
endif()
