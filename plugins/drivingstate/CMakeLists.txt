carhost_add_plugin(drivingstate SOURCES drivingstate.cpp LIBRARIES carhost::vehicle TESTS drivingstate_test.cpp)
