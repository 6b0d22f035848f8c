carhost_add_plugin(bus-health SOURCES bus_health.cpp monitor.cpp LIBRARIES carhost::vehicle TESTS bus_health_test.cpp)
