carhost_add_plugin(diagnostic SOURCES diagnostic.cpp sensors.cpp trouble_codes.cpp LIBRARIES carhost::vehicle
                   TESTS diagnostic_test.cpp)
carhost_add_command(diagnostic SOURCES command.cpp)
