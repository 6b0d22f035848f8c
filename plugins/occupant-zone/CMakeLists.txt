carhost_add_plugin(occupant-zone SOURCES layout.cpp occupant_zone.cpp LIBRARIES carhost::users carhost::vehicle
                   TESTS occupant_zone_test.cpp)
carhost_add_command(zone SOURCES command.cpp)
if(TARGET occupant-zone-test)
  target_link_libraries(occupant-zone-test PRIVATE carhost::xml)
  add_dependencies(occupant-zone-test apps-sim-plugin user-plugin)
endif()
