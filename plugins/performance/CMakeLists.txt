carhost_add_plugin(performance SOURCES performance.cpp LIBRARIES carhost::procfs TESTS performance_test.cpp)
