carhost_add_plugin(night SOURCES night.cpp LIBRARIES carhost::vehicle TESTS night_test.cpp)
