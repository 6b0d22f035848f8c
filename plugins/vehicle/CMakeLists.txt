carhost_add_plugin(vehicle
  SOURCES driver_link.cpp filter.cpp topic.cpp vehicle_service.cpp
  LIBRARIES carhost::vehicle
  TESTS tests/calls_test.cpp tests/subscriptions_test.cpp)
set_property(TARGET vehicle-plugin PROPERTY CARHOST_FOR_SPEED ON)
