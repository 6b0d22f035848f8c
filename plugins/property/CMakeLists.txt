carhost_add_plugin(property
  SOURCES confirmed_set.cpp directory.cpp mirror.cpp property_service.cpp relays.cpp vendor_permissions.cpp
  LIBRARIES carhost::vehicle
  TESTS tests/access_test.cpp tests/mirror_test.cpp tests/sets_test.cpp tests/subscriptions_test.cpp)
if(BUILD_TESTING)
  add_dependencies(property-test vehicle-plugin)
endif()
carhost_add_command(property SOURCES command.cpp LIBRARIES carhost::vehicle)
set_property(TARGET property-plugin PROPERTY CARHOST_FOR_SPEED ON)
