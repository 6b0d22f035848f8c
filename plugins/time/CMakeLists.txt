carhost_add_plugin(time SOURCES chrony.cpp time.cpp LIBRARIES carhost::vehicle TESTS time_test.cpp)
